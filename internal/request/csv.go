package request

import (
	"cmp"
	"context"
	"io"
	"strings"
	"time"

	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/richtext"
	"github.com/docket-project/docket/internal/sheet"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// csvBatch is how many requests a CSV holds in memory at once.
const csvBatch = 500

const listSeparator = " | "

var delimiters = map[string]rune{"": ',', "comma": ',', "semicolon": ';'}

// csvRow is a request as its viewer sees it, with its times.
type csvRow struct {
	*View
	models.RequestTimes
}

var csvColumns = []struct {
	name string
	cell func(csvRow) string
}{
	// Without its sign, a number such as 1e5 would be computed.
	{"number", func(r csvRow) string { return "#" + r.Number }},
	{"title", func(r csvRow) string { return richtext.Title(r.Title).Runs.String() }},
	{"type", func(r csvRow) string { return r.Type }},
	{"status", func(r csvRow) string { return r.Status }},
	{"waiting_on", func(r csvRow) string { return string(*cmp.Or(r.WaitingOn, new(Party))) }},
	{"assignees", func(r csvRow) string { return namesOf(r.Expanded.Assignees...) }},
	{"labels", func(r csvRow) string { return strings.Join(r.Labels, listSeparator) }},
	{"checks", func(r csvRow) string { return checksText(r.Checks) }},
	{"approved_by", func(r csvRow) string { return namesOf(r.Expanded.Approvers...) }},
	{"created_by", func(r csvRow) string { return namesOf(r.Expanded.CreatedBy) }},
	{"receiver", func(r csvRow) string { return namesOf(r.Expanded.Receiver) }},
	{"topic", func(r csvRow) string { return r.Topic.String() }},
	{"reviewers", func(r csvRow) string { return namesOf(r.Expanded.Reviewers...) }},
	{"created", func(r csvRow) string { return csvTime(&r.Created) }},
	{"submitted", func(r csvRow) string { return csvTime(&r.Submitted) }},
	{"first_answer", func(r csvRow) string { return csvTime(&r.Answered) }},
	{"closed", func(r csvRow) string { return csvTime(&r.Closed) }},
	{"last_activity", func(r csvRow) string { return csvTime(&r.LastActivityAt) }},
	{"expires", func(r csvRow) string { return csvTime(r.ExpiresAt) }},
	{"url", func(r csvRow) string { return r.Links.SelfHTML }},
}

func namesOf(entities ...notify.Object) string {
	names := make([]string, len(entities))
	for i, entity := range entities {
		names[i] = richtext.Title(directory.NameOf(entity)).Runs.String()
	}
	return strings.Join(names, listSeparator)
}

func checksText(checks []CheckView) string {
	results := make([]string, len(checks))
	for i, check := range checks {
		results[i] = check.Name + ": " + check.Status
	}
	return strings.Join(results, listSeparator)
}

func csvTime(at *time.Time) string {
	if at == nil || at.IsZero() {
		return ""
	}
	return at.UTC().Format(time.RFC3339)
}

// CSV checks a search, and returns what writes all of its hits as the caller sees them. They come
// by number, newest first unless the search asks for the oldest. No connection is held while it writes.
func (s *Service) CSV(ctx context.Context, who Identity, search Search, delimiter string) (write func(io.Writer) error, err error) {
	if delimiters[delimiter] == 0 {
		return nil, fault.InvalidField("delimiter", "%.40q is not one of comma, semicolon.", delimiter)
	}
	if search.Sort, err = sortOf(search); err != nil {
		return nil, err
	} else if search.Sort != models.SortOldest {
		search.Sort = models.SortNewest
	}
	search.Page, search.Expand = models.Page{Number: 1, Size: csvBatch}, true
	found, err := s.Find(ctx, who, search)
	return func(out io.Writer) error {
		file, header := sheet.NewWriter(out, delimiters[delimiter]), []string{}
		for _, column := range csvColumns {
			header = append(header, column.name)
		}
		file.Write(header...)
		for {
			if err := cmp.Or(s.writeRows(ctx, file, found.Rows), file.Flush()); err != nil || len(found.Rows) < csvBatch {
				return err
			}
			if last := parseNumber(found.Rows[csvBatch-1].Number); search.Sort == models.SortOldest {
				search.numbers.Above = last
			} else {
				search.numbers.Below = last
			}
			if found, err = s.Find(ctx, who, search); err != nil {
				return err
			}
		}
	}, err
}

func (s *Service) writeRows(ctx context.Context, file *sheet.Writer, views []View) error {
	numbers := make([]int64, len(views))
	for i := range views {
		numbers[i] = parseNumber(views[i].Number)
	}
	times, err := s.Store.TimesOfRequests(ctx, numbers)
	if err != nil {
		return err
	}
	cells := make([]string, len(csvColumns))
	for i := range views {
		for j, column := range csvColumns {
			cells[j] = column.cell(csvRow{&views[i], times[numbers[i]]})
		}
		file.Write(cells...)
	}
	return nil
}
