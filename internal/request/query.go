package request

import (
	"context"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/invisible"
	"github.com/docket-project/docket/internal/search"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// nothing holds for no request.
var nothing = models.Term{Column: "id"}

func anyOf(terms ...models.Term) models.Term {
	if len(terms) == 1 {
		return terms[0]
	}
	return models.Term{Group: [][]models.Term{terms}}
}

// reading turns one q into terms.
type reading struct {
	*Service
	q string
	// prose says that some term is not plainly a filter.
	prose bool
}

// doiLabel is how a citation introduces a DOI.
var doiLabel = regexp.MustCompile(`(?i)\bdoi:?\s+(10\.\d)`)

// reference is how a message names a request: "Reference: Storage request #9c". It captures the noun and the number.
var reference = regexp.MustCompile(`^(?:Reference:\s*)?(?:\pL\p{Ll}+ ){0,2}(\pL\p{Ll}+) (#[A-Za-z0-9]+)$`)

// withoutLabel returns the number of a query that is a reference, and any other query as it is.
func (s *Service) withoutLabel(q string) string {
	match := reference.FindStringSubmatch(q)
	if match == nil {
		return q
	}
	for _, t := range s.Types {
		if slices.Contains(strings.Fields(strings.ToLower(t.Name)), strings.ToLower(match[1])) {
			return match[2]
		}
	}
	return q
}

// parseQuery returns the terms of a query. A query may also be a pasted title, whatever
// syntax that holds. If it can only be that, unless is the refusal for when nothing is found.
func (s *Service) parseQuery(ctx context.Context, q string) (terms [][]models.Term, unless, err error) {
	if err := input.CheckLength("q", q, MaxTitle); err != nil {
		return nil, nil, err
	}
	if q = strings.TrimSpace(input.Storable(q, len(q))); strings.Trim(q, "* ") == "" {
		return nil, nil, nil
	}
	r, title := &reading{Service: s, q: q}, models.Term{Words: []string{search.TitleKey(q)}, Best: true}
	parsed, err := search.Parse(doiLabel.ReplaceAllString(s.withoutLabel(q), "doi:$1"), isField)
	if err == nil {
		terms, err = r.terms(ctx, parsed)
	}
	switch {
	case fault.Status(err) != 0:
		return [][]models.Term{{title}}, err, nil
	case err != nil:
		return nil, nil, err
	case terms == nil: // only punctuation
		return [][]models.Term{{title}}, nil, nil
	case !r.prose: // programs send these, and a request must not join their hits by its title
		return terms, nil, nil
	}
	// Asking first keeps the plan of other queries simple.
	isTitle, err := s.Store.IsIndexed(ctx, title.Words[0])
	if isTitle {
		terms = [][]models.Term{{{Group: terms}, title}}
	}
	return terms, nil, err
}

// terms leaves out what has no letter or digit.
func (r *reading) terms(ctx context.Context, query search.Query) (all [][]models.Term, err error) {
	for _, alternatives := range query {
		var some []models.Term
		for _, given := range alternatives {
			var term models.Term
			switch {
			case given.Group != nil:
				term.Group, err = r.terms(ctx, given.Group)
			case given.Field != "":
				term, err = r.field(ctx, given)
			default:
				term, err = r.text(ctx, given)
			}
			if err != nil {
				return nil, err
			}
			if term.Not = term.Not != given.Not; term.Column != "" || term.Words != nil || term.Group != nil {
				some = append(some, term)
			}
		}
		if some != nil {
			all = append(all, some)
		}
	}
	return all, nil
}

// spelled returns a term for each spelling of a value's words.
func spelled(given search.Term, part models.SearchPart) (terms []models.Term) {
	add := func(words []string, part models.SearchPart) {
		terms = append(terms, models.Term{Words: words, Part: part, Prefix: !given.Quoted && search.CanContinue(words[len(words)-1])})
	}
	spellings := search.Spellings(given.Value)
	for _, words := range spellings {
		add(words, part)
	}
	if earlier := search.EarlierWords(given.Value); spellings != nil && len(earlier) > 0 && !slices.Equal(earlier, spellings[0]) {
		add(earlier, models.PartEarlier)
	}
	return terms
}

var (
	hashWord = regexp.MustCompile(`^[#＃]([\pL\pN]+)$`)
	uuid     = regexp.MustCompile(`(?i)[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}`)
)

// bare drops the punctuation that surrounds something in prose, and the invisible characters that are copied with it.
func bare(value string) string {
	return strings.TrimRight(strings.TrimLeft(invisible.Strip(value), `<[("'“‘`), `>])"'”’.,;:!?`)
}

// text returns the term for a word or phrase. It may also name a request, its record or its guest.
func (r *reading) text(ctx context.Context, given search.Term) (models.Term, error) {
	r.prose = true
	value := bare(given.Value)
	if match := hashWord.FindStringSubmatch(value); match != nil {
		return anyOf(numbered(match[1]), models.Term{Words: []string{search.HashKey(match[1])}}), nil
	}
	terms := spelled(given, models.PartAny)
	if terms == nil {
		return models.Term{}, nil
	}
	for _, id := range slices.Compact([]string{given.Value, value}) {
		terms = append(terms, models.Term{Words: []string{search.IDKey(id)}, Best: true})
	}
	// Without its #, a number must stand alone and not look like a word.
	if number := parseNumber(r.q); number > 0 && strings.EqualFold(formatNumber(number), r.q) && (len(r.q) <= 2 || strings.ContainsFunc(r.q, unicode.IsDigit)) {
		terms = append(terms, numbered(r.q))
	}
	if id := uuid.FindString(value); id != "" {
		terms = append(terms, models.Term{Column: "id", Value: strings.ToLower(id), Best: true})
	}
	if guest := notify.NewRef(notify.KindEmail, value); input.CheckAddress("", guest.ID) == nil {
		terms = append(terms, models.Term{Column: "creator", Value: guest.String()}, models.Term{Column: "receiver", Value: guest.String()})
	}
	located, err := r.located(ctx, given.Value)
	return anyOf(append(terms, located...)...), err
}

func numbered(number string) models.Term {
	return models.Term{Column: "number", Value: strconv.FormatInt(parseNumber(number), 10), Best: true}
}

// located returns terms for the records that a DOI or a URL names.
func (r *reading) located(ctx context.Context, value string) (terms []models.Term, err error) {
	const maxRecords = 100
	// A DOI may end in a bracket of its own.
	for _, location := range slices.Compact([]string{value, strings.TrimRight(invisible.Strip(value), ".,;"), bare(value)}) {
		if directory.NormalDOI(location) == "" && directory.NormalPage(location) == "" {
			continue
		}
		records, err := r.Directory.RecordsAt(ctx, location)
		if err != nil {
			return nil, err
		}
		for _, record := range records[:min(len(records), maxRecords)] {
			terms = append(terms, models.Term{Column: "topic", Value: record.String(), IfTopicSeen: true, Best: true})
		}
	}
	// Any page of a record has its id in the path, and ids are not secret.
	if u, err := url.Parse(bare(value)); err == nil {
		if match := recordPath.FindStringSubmatch(u.Path); match != nil && input.IsText(match[1]) {
			terms = append(terms, models.Term{Column: "topic", Value: notify.NewRef(notify.KindRecord, match[1]).String(), Best: true})
		}
	}
	return terms, nil
}

var recordPath = regexp.MustCompile(`/(?:records?|uploads)/([^/]+)`)
