package richtext

import (
	"fmt"
	"strings"
	"unicode"
)

// symbolFonts draw other things in the place of letters: the m of Symbol is a μ.
// Each maps the positions that are known.
var symbolFonts = map[string]map[rune]rune{
	"symbol": positions(map[rune]string{
		0x21: "!∀#∃%&∋()∗+,−./0123456789:;<=>?≅ΑΒΧΔΕΦΓΗΙϑΚΛΜΝΟΠΘΡΣΤΥςΩΞΨΖ[∴]⊥_‾αβχδεφγηιϕκλμνοπθρστυϖωξψζ{|}∼",
		0xa1: "ϒ′≤⁄∞ƒ♣♦♥♠↔←↑→↓°±″≥×∝∂•÷≠≡≈…⏐⎯↵ℵℑℜ℘⊗⊕∅∩∪⊃⊇⊄⊂⊆∈∉∠∇®©™∏√⋅¬∧∨⇔⇐⇑⇒⇓◊⟨®©™∑",
		0xf1: "⟩∫",
	}),
	// These are what Word's AutoCorrect, bullets and tick boxes use.
	"wingdings": positions(map[rune]string{
		'J': "☺😐☹", 'l': "●❍■□", 'q': "❑", 'u': "◆❖", 'x': "☒", 0x9f: "•", 0xa7: "▪☐", 0xd8: "➢", 0xdf: "←→↑↓", 0xe7: "←→↑↓", 0xef: "⇦⇨⇧⇩⇔", 0xfb: "✗✓☒☑",
	}),
	"wingdings 2": positions(map[rune]string{'O': "✗✓☒☑☒☒", 0xa3: "☐"}),
	"wingdings 3": {}, "webdings": {}, "mt extra": {}, "zapf dingbats": {}, "zapfdingbats": {},
}

func positions(rows map[rune]string) map[rune]rune {
	all := map[rune]rune{}
	for first, row := range rows {
		for i, r := range []rune(row) {
			all[first+rune(i)] = r
		}
	}
	return all
}

func isSymbolFont(family string) bool { return symbolFonts[family] != nil }

// fromFont returns the characters that a text shows in a symbol font.
func (r *reader) fromFont(family, text string) string {
	const private = 0xf000 // Word also writes a position as an offset from here
	return strings.Map(func(c rune) rune {
		position := c
		if c&^0xff == private {
			position -= private
		}
		if position > 0xff || unicode.IsSpace(position) {
			return position
		}
		shown, known := symbolFonts[family][position]
		if !known {
			if r.loss == "" {
				r.lose(fmt.Sprintf(lossFont, position, family))
			}
			return unicode.ReplacementChar
		}
		return shown
	}, text)
}
