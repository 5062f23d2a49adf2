package inveniotest

import (
	"cmp"
	"hash/crc32"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

const window = 10_000

// document is an item in an index.
type document struct {
	id      string
	created time.Time
	show    func() Object
}

var rangeQuery = regexp.MustCompile(`^(created|uuid):\[(?:"([^"]+)"|\*) TO (?:"([^"]+)"|\*)\]$`)

// narrow applies ranges that are joined by AND. Any other query is read as words, which nothing has.
func narrow(documents []document, q string) ([]document, bool) {
	for clause := range strings.SplitSeq(q, " AND ") {
		parts := rangeQuery.FindStringSubmatch(clause)
		if parts == nil {
			return nil, true
		}
		if parts[1] == "uuid" {
			documents = slices.DeleteFunc(documents, func(d document) bool { return d.id < parts[2] || parts[3] != "" && d.id > parts[3] })
			continue
		}
		from, badFrom := time.Parse(time.RFC3339, cmp.Or(parts[2], "0001-01-01T00:00:00Z"))
		to, badTo := time.Parse(time.RFC3339, cmp.Or(parts[3], "9999-01-01T00:00:00Z"))
		if badFrom != nil || badTo != nil {
			return nil, false
		}
		documents = slices.DeleteFunc(documents, func(d document) bool {
			return d.created.UnixMilli() < from.UnixMilli() || d.created.UnixMilli() > to.UnixMilli()
		})
	}
	return documents, true
}

// list answers with a page. The index knows times to the millisecond, and orders a tie differently each time.
func (s *Site) list(w http.ResponseWriter, r *http.Request, documents []document, q, defaultSort string) {
	query := r.URL.Query()
	size, _ := strconv.Atoi(cmp.Or(query.Get("size"), "25"))
	page, _ := strconv.Atoi(cmp.Or(query.Get("page"), "1"))
	sort, valid := cmp.Or(query.Get("sort"), defaultSort), true
	if q != "" {
		documents, valid = narrow(documents, q)
	}
	switch {
	case !valid:
		refuse(w, http.StatusBadRequest, "Invalid query string syntax.")
		return
	case size < 1 || page < 1 || s.MaxSize > 0 && size > s.MaxSize || sort != "oldest" && sort != "newest":
		refuse(w, http.StatusBadRequest, "A validation error occurred.")
		return
	case (page-1)*size >= window:
		refuse(w, http.StatusBadRequest, "Invalid querystring parameters.")
		return
	}
	type ranked struct {
		moment int64
		tie    uint32
		show   func() Object
	}
	order := make([]ranked, len(documents))
	for i, d := range documents {
		order[i] = ranked{d.created.UnixMilli(), crc32.ChecksumIEEE([]byte(d.id)) * uint32(2*len(s.calls)+1), d.show}
		if s.SteadyTies {
			order[i].tie = uint32(i)
		}
	}
	slices.SortFunc(order, func(a, b ranked) int { return cmp.Or(cmp.Compare(a.moment, b.moment), cmp.Compare(a.tie, b.tie)) })
	if sort == "newest" {
		slices.Reverse(order)
	}
	hits := []Object{}
	for i := (page - 1) * size; i < min(page*size, window, len(order)); i++ {
		hits = append(hits, order[i].show())
	}
	links := Object{"self": s.Links + r.URL.RequestURI()}
	if query.Set("page", strconv.Itoa(page+1)); page*size < min(window, len(order)) {
		links["next"] = s.Links + r.URL.Path + "?" + query.Encode()
	}
	answer(w, http.StatusOK, Object{"hits": Object{"hits": hits, "total": len(order)}, "sortBy": sort, "links": links})
}
