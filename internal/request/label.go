package request

import (
	"context"
	"encoding/json"
	"hash/crc32"
	"html"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/invisible"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// Limits on labels: on one request, in a community's list, and a name's characters.
const (
	MaxLabels          = 20
	MaxCommunityLabels = 200
	MaxLabelLength     = 50
)

// palette has the colours of labels for which nobody chose one.
var palette = []string{"#b60205", "#d93f0b", "#fbca04", "#0e8a16", "#006b75", "#1d76db", "#5319e7", "#d876e3"}

// tidyName returns a name on one line, with single spaces.
func tidyName(field, given string, limit int) (string, error) {
	name := norm.NFC.String(strings.Join(strings.Fields(given), " "))
	// Emoji and some scripts need joiners within a name, and variation selectors at its end.
	name = strings.TrimFunc(name, func(r rune) bool { return r == ' ' || invisible.Is(r) && !unicode.Is(unicode.Variation_Selector, r) })
	if invisible.Strip(name) == "" || strings.ContainsFunc(name, func(r rune) bool { return unicode.In(r, unicode.Cc, unicode.Bidi_Control) }) {
		return "", fault.InvalidField(field, "A name cannot be empty, or hold control characters.")
	}
	return name, input.CheckLength(field, name, limit)
}

// labelKey is equal for two spellings of one label.
func labelKey(name string) string {
	return cases.Fold().String(norm.NFC.String(strings.Join(strings.Fields(invisible.Strip(name)), " ")))
}

func byLabelKey(a, b string) int { return strings.Compare(labelKey(a), labelKey(b)) }

func labelKeys(names []string) []string {
	keys := make([]string, len(names))
	for i, name := range names {
		keys[i] = labelKey(name)
	}
	return distinct(keys)
}

// labelIn returns a label as a list has it, or else with a colour that follows from its name.
func labelIn(list []models.Label, name string) (label models.Label, listed bool) {
	key := labelKey(name)
	if at := slices.IndexFunc(list, func(l models.Label) bool { return labelKey(l.Name) == key }); at >= 0 {
		return list[at], true
	}
	return models.Label{Name: name, Color: palette[crc32.ChecksumIEEE([]byte(key))%uint32(len(palette))]}, false
}

// MayLabel reports whether the caller may change a request's labels.
func (s Standing) MayLabel(r *models.Request) bool {
	return r.IsOpen() && (s.System || s.Admin || s.AsReceiver)
}

// setLabels returns nil if nothing changes.
func (s *Service) setLabels(ctx context.Context, request seen, wanted []string) (*done, error) {
	r, keys := request.Request, labelKeys(wanted)
	switch {
	case slices.Equal(keys, labelKeys(r.Labels)):
		return nil, nil
	case !request.MayLabel(r):
		return nil, fault.Forbidden("Permission denied: only the receiving side labels a request, once it is submitted.")
	case len(keys) > MaxLabels:
		return nil, fault.OverLimit("labels", "A request may have at most %d labels.", MaxLabels)
	}
	labels, err := s.spellLabels(ctx, r, wanted)
	if err != nil {
		return nil, err
	}
	if stored, _ := json.Marshal(labels); len(stored) > maxListBytes { // texts always encode
		return nil, fault.OverLimit("labels", "A request's labels may have at most %d bytes together.", maxListBytes)
	}
	r.Labels = labels
	words := "removed the labels"
	if len(labels) > 0 {
		words = "set the labels: " + html.EscapeString(strings.Join(labels, ", "))
	}
	_, err = s.log(ctx, r, request.who.Ref, models.EventLog, models.EventPayload{Event: models.LoggedLabels, Content: words, Labels: labels})
	return &done{step: StepLabels}, err
}

// spellLabels returns labels sorted, and spelled as the receiver's list has them. New ones join that list.
func (s *Service) spellLabels(ctx context.Context, r *models.Request, wanted []string) (labels []string, err error) {
	var desk models.Desk
	if r.Receiver.Kind == notify.KindCommunity {
		if desk, err = s.Store.LockDesk(ctx, r.Receiver); err != nil {
			return nil, err
		}
	}
	before, seen, had := len(desk.Labels), map[string]bool{}, labelKeys(r.Labels)
	for _, given := range wanted {
		name, err := tidyName("labels", given, MaxLabelLength)
		if err != nil {
			return nil, err
		}
		key := labelKey(name)
		if seen[key] {
			continue
		}
		label, listed := labelIn(desk.Labels, name)
		if !listed && !slices.Contains(had, key) { // one that was taken off the list stays off it
			desk.Labels = append(desk.Labels, label)
		}
		seen[key], labels = true, append(labels, label.Name)
	}
	slices.SortFunc(labels, byLabelKey)
	switch {
	case desk.Community.IsZero() || len(desk.Labels) == before:
		return labels, nil
	case len(desk.Labels) > MaxCommunityLabels:
		return nil, fault.OverLimit("labels", "A community keeps at most %d labels. Use one of these, or remove one from its list.", MaxCommunityLabels)
	}
	return labels, s.Store.PutDesk(ctx, desk)
}

// listsOfLabels reads the lists of the communities whose requests have labels.
func (s *Service) listsOfLabels(ctx context.Context, requests []models.Request) (map[notify.Ref][]models.Label, error) {
	var communities []notify.Ref
	for _, r := range requests {
		if len(r.Labels) > 0 && r.Receiver.Kind == notify.KindCommunity {
			communities = append(communities, r.Receiver)
		}
	}
	if communities == nil {
		return nil, nil
	}
	return s.Store.LabelsOf(ctx, sortedRefs(communities))
}

func coloured(list []models.Label, names []string) []models.Label {
	labels := make([]models.Label, len(names))
	for i, name := range names {
		labels[i], _ = labelIn(list, name)
	}
	return labels
}

// labelCounts counts a view's requests by label, whatever its case.
type labelCounts struct {
	// chosen are the keys of the labels that were asked for.
	chosen []string
	sets   map[string][]string
	names  map[string]string
	n      map[string]int
}

func newLabelCounts(chosen []string) labelCounts {
	return labelCounts{labelKeys(chosen), map[string][]string{}, map[string]string{}, map[string]int{}}
}

// add reports whether the counted requests have a chosen label, or none was chosen.
func (c labelCounts) add(count models.Count) (selected bool) {
	keys, known := c.sets[count.Labels]
	if !known {
		var names []string
		_ = json.Unmarshal([]byte(count.Labels), &names) // it was stored as a list
		for _, name := range names {
			key := labelKey(name)
			keys, c.names[key] = append(keys, key), max(c.names[key], name)
		}
		c.sets[count.Labels] = keys
	}
	for _, key := range keys {
		c.n[key] += count.N
		selected = selected || slices.Contains(c.chosen, key)
	}
	return selected || len(c.chosen) == 0
}

func (c labelCounts) aggregation() Aggregation {
	byLabel := aggregate("Label", c.n, c.chosen, func(key string) string { return c.names[key] })
	byLabel.Buckets = byLabel.Buckets[:min(len(byLabel.Buckets), MaxCommunityLabels)]
	for i := range byLabel.Buckets {
		byLabel.Buckets[i].Key = byLabel.Buckets[i].Label
	}
	return byLabel
}
