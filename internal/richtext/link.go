package richtext

import (
	"encoding/base64"
	"fmt"
	"net/url"
	"regexp"
	"strings"
	"sync"
	"unicode"

	"golang.org/x/net/html"
	"mvdan.cc/xurls/v2"
)

// maxAddress is the longest word that is searched for an address.
const maxAddress = 2048

var (
	addresses = sync.OnceValue(func() *regexp.Regexp {
		pattern, err := xurls.StrictMatchingScheme(`\bhttps?://|\bwww\.`)
		if err != nil {
			panic(err)
		}
		return pattern
	})
	// siciEnd is the end of an older DOI, from the angle bracket at which any other address stops.
	siciEnd       = regexp.MustCompile(`^:?<[\w:.-]*>\d\.\d\.[A-Za-z]{2};\d-\w?`)
	embeddedImage = regexp.MustCompile(`^data:image/(?:gif|jpeg|png|svg\+xml|webp);base64,`)
	// localFile matches a file, a drive, a share, or a part of a page or mail that is open on the author's computer.
	localFile = regexp.MustCompile(`(?i)^(?:file|blob|cid|webkit-fake-url|[a-z]):|^\\\\`)
	runsCode  = setOf("javascript vbscript data blob about")
	// Browsers ignore line breaks and tabs in an address.
	urlSpaces = strings.NewReplacer("\n", "", "\r", "", "\t", "", " ", "%20")
)

func isEmbedded(address string) bool { return strings.HasPrefix(address, "data:") }

func isWeb(address string) bool {
	return strings.HasPrefix(address, "https://") || strings.HasPrefix(address, "http://")
}

// usable returns an address as the sanitiser keeps it, or "" if that would drop it.
func usable(address string) string {
	address = urlSpaces.Replace(strings.TrimSpace(address))
	if len(address) > len("www.") && strings.EqualFold(address[:len("www.")], "www.") {
		address = "https://" + address
	}
	u, err := url.Parse(address)
	if err != nil || u.Scheme != "" && u.Scheme != "http" && u.Scheme != "https" && u.Scheme != "mailto" {
		return ""
	}
	return u.String()
}

// isAddress reports whether a link's text is the address that it leads to.
func isAddress(text, href string) bool {
	text = strings.TrimSpace(text)
	return href != "" && (text == href || usable(text) == href || text+"/" == href || "mailto:"+text == href)
}

// checkLink turns a link that may not stay into its text, followed by the address that it led to.
func checkLink(a *html.Node) {
	given := strings.TrimSpace(attribute(a, "href"))
	if address := usable(given); address != "" {
		setAttribute(a, "href", address)
		return
	}
	a.Data, a.Attr = "span", nil
	scheme, _, _ := strings.Cut(strings.ToLower(given), ":")
	scheme = strings.Join(strings.FieldsFunc(scheme, func(r rune) bool { return r <= ' ' }), "")
	bookmark := strings.Contains(given, "#_") // Word links within a document by the path of its file
	if len(given) > 1 && !runsCode[scheme] && !bookmark && !strings.Contains(textOf(a), given) {
		a.AppendChild(newText(" (" + given + ")"))
	}
}

// checkImage puts a label in the place of an image that nobody could see.
func (r *reader) checkImage(img *html.Node) {
	source := strings.TrimSpace(attribute(img, "src"))
	switch address := usable(source); {
	case isEmbedded(source):
		source = strings.Replace(strings.Join(strings.Fields(source), ""), "data:image/jpg;", "data:image/jpeg;", 1)
		if prefix := embeddedImage.FindString(source); prefix != "" {
			if _, err := base64.StdEncoding.DecodeString(source[len(prefix):]); err == nil {
				setAttribute(img, "src", source)
				return
			}
		}
		r.lose(lossImageType)
	case localFile.MatchString(source):
		r.loseFile(source)
	case address != "":
		setAttribute(img, "src", address)
		return
	}
	img.Type, img.Data, img.Attr = html.TextNode, imageLabel(attribute(img, "alt")), nil
}

func (r *reader) loseFile(path string) {
	r.lose(fmt.Sprintf(lossLocalFile, path[strings.LastIndexAny(path, `/\`)+1:]))
}

func imageLabel(alt string) string {
	if alt = strings.Join(strings.Fields(alt), " "); alt == "" {
		return "[image]"
	}
	return "[" + alt + "]"
}

// linkAddresses makes links of the web addresses in text, but not in code.
func linkAddresses(parent *html.Node, depth int) {
	if depth >= maxDepth {
		return
	}
	eachChild(parent, func(n *html.Node) {
		if n.Type == html.ElementNode && n.Data != "a" && !codeElements[n.Data] {
			linkAddresses(n, depth+1)
		} else if n.Type == html.TextNode && mayHoldAddress(n.Data) {
			linkText(n)
		}
	})
}

func mayHoldAddress(text string) bool {
	return strings.Contains(text, "://") || strings.Contains(text, "www.")
}

func linkText(n *html.Node) {
	// An address that runs on into other formatting would be linked only in part.
	after := runeAfter(n)
	runsOn := isWordRune(after) || after == '/'
	text, done, at := n.Data, 0, 0
	for word := range strings.FieldsFuncSeq(text, unicode.IsSpace) {
		at += strings.Index(text[at:], word)
		if len(word) <= maxAddress && mayHoldAddress(word) && (!runsOn || at+len(word) < len(text)) {
			for _, found := range addresses().FindAllStringIndex(word, -1) {
				if strings.Contains(word[found[0]:found[1]], "doi.org/10.") {
					found[1] += len(siciEnd.FindString(word[found[1]:]))
				}
				label := word[found[0]:found[1]]
				if address := usable(label); isWeb(address) && at+found[0] >= done && !strings.HasSuffix(word[:found[0]], "@") && !strings.HasSuffix(word[:found[0]], "/") {
					link := newElement("a")
					link.Attr = []html.Attribute{{Key: "href", Val: address}}
					link.AppendChild(newText(label))
					n.Parent.InsertBefore(newText(text[done:at+found[0]]), n)
					n.Parent.InsertBefore(link, n)
					done = at + found[1]
				}
			}
		}
		at += len(word)
	}
	n.Data = text[done:]
}
