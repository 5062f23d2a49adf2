package invenio

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math/big"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"time"

	"github.com/google/uuid"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
)

const (
	// pageSize is halved for a site that refuses it.
	pageSize, minPageSize = 100, 10
	// window is how many hits of one search a site gives.
	window = 10_000
)

// Hit is an item of a list.
type Hit struct {
	ID      string
	Created time.Time
	JSON    json.RawMessage
}

// UnmarshalJSON keeps the whole item.
func (h *Hit) UnmarshalJSON(data []byte) error {
	var keys struct {
		ID      input.ID
		Created input.Time
	}
	err := json.Unmarshal(data, &keys)
	*h = Hit{string(keys.ID), keys.Created.Time, slices.Clone(data)}
	return err
}

// moment is when an item was made, as exactly as the site's index knows it.
func (h Hit) moment() time.Time { return h.Created.Truncate(time.Millisecond) }

type page struct {
	Hits struct {
		Hits  []Hit
		Total int
	}
}

func (p page) whole() bool { return len(p.Hits.Hits) >= p.Hits.Total }

// search reads one page. It follows no link, since a site behind a proxy may name another host in them.
func (s *Site) search(ctx context.Context, path string, query url.Values, pairs ...string) (p page, err error) {
	all := url.Values{}
	maps.Copy(all, query)
	for pair := range slices.Chunk(pairs, 2) {
		if pair[1] != "" {
			all.Set(pair[0], pair[1])
		}
	}
	for size := s.pageSize.Load(); ; size /= 2 {
		all.Set("size", strconv.FormatInt(size, 10))
		err = s.read(ctx, path, all, &p)
		status := fault.Status(err)
		if err == nil && p.Hits.Hits == nil {
			return p, fmt.Errorf("the answer for %s is not a list", path)
		} else if err == nil && size < s.pageSize.Load() {
			s.pageSize.Store(size)
		}
		if status != http.StatusBadRequest && status != http.StatusRequestEntityTooLarge || size/2 < minPageSize {
			return p, err
		}
	}
}

// walk gives each item of a list once, some at a time: by time or, if the site ignores or refuses such a search, by pages.
func (s *Site) walk(ctx context.Context, path string, query url.Values, each func([]Hit) error) error {
	const reach = 2 * window // of pages
	given := map[string]bool{}
	err := s.walkTimes(ctx, path, query, func(hits []Hit) error {
		for i := 0; i < len(hits) && len(given) < reach; i++ {
			given[hits[i].ID] = true
		}
		return each(hits)
	})
	if !errors.Is(err, errNotNarrowed) {
		return err
	} else if len(given) == reach {
		return fmt.Errorf("%s: %w", path, err)
	}
	return s.walkPages(ctx, path, query, func(hits []Hit) error {
		return each(slices.DeleteFunc(hits, func(h Hit) bool { return given[h.ID] }))
	})
}

// walkTimes gives each item of a list once, oldest first, some at a time.
//
// It only asks for first pages, each from the time at which the last one ended. So no
// search leaves the window, and nothing slips between pages when the list changes.
func (s *Site) walkTimes(ctx context.Context, path string, query url.Values, each func([]Hit) error) error {
	var from time.Time
	for q, doubts := "", 0; ; q = fmt.Sprintf("created:[%s TO *]", stamp(from)) {
		p, err := s.narrow(ctx, path, query, q)
		hits := p.Hits.Hits
		switch {
		case err != nil:
			return err
		case slices.ContainsFunc(hits, func(h Hit) bool { return h.Created.Before(from) }) || len(hits) == 0 && !p.whole():
			return errNotNarrowed
		case len(hits) == 0 && q != "":
			// A site reads a query that it cannot parse as words, and finds nothing.
			if p, err = s.search(ctx, path, query, "sort", "newest"); err == nil && len(p.Hits.Hits) > 0 && !p.Hits.Hits[0].Created.Before(from) {
				if doubts++; doubts == 1 { // it may have been made this instant
					continue
				}
				return errNotNarrowed
			}
			return err
		case p.whole():
			return each(hits)
		}
		// The page may end amid the items of one moment, which come in any order.
		from = hits[len(hits)-1].moment()
		if before := slices.DeleteFunc(hits, func(h Hit) bool { return !h.Created.Before(from) }); len(before) > 0 {
			err = each(before)
		} else {
			err = s.walkMoment(ctx, path, query, from, new(big.Int), lastUUID, each)
			from = from.Add(time.Millisecond)
		}
		if err != nil {
			return err
		}
	}
}

// walkMoment gives the items of one moment whose ids lie in a range. It splits the range until each part fits a page.
func (s *Site) walkMoment(ctx context.Context, path string, query url.Values, at time.Time, low, high *big.Int, each func([]Hit) error) error {
	first, last := uuidText(low), uuidText(high)
	p, err := s.narrow(ctx, path, query, fmt.Sprintf("created:[%[1]s TO %[1]s] AND uuid:[%q TO %q]", stamp(at), first, last))
	switch hits := p.Hits.Hits; {
	case err != nil:
		return err
	case slices.ContainsFunc(hits, func(h Hit) bool { return h.ID < first || h.ID > last || !h.moment().Equal(at) }),
		len(hits) == 0 && low.Sign() == 0 && high.Cmp(lastUUID) == 0: // a whole page of them was just seen
		return errNotNarrowed
	case p.whole():
		return each(hits)
	case len(hits) == 0 || first == last:
		return errNotNarrowed
	}
	// Parts that are two thirds full on average seldom need another split.
	parts := big.NewInt(int64(3*p.Hits.Total/(2*len(p.Hits.Hits)) + 1))
	step, one := new(big.Int).Sub(high, low), big.NewInt(1)
	step.Div(step, parts)
	for start := low; start.Cmp(high) <= 0; {
		end := new(big.Int).Add(start, step)
		if end.Cmp(high) > 0 {
			end = high
		}
		if err := s.walkMoment(ctx, path, query, at, start, end, each); err != nil {
			return err
		}
		start = new(big.Int).Add(end, one)
	}
	return nil
}

var errNotNarrowed = errors.New("the site's search does not narrow by created and uuid as InvenioRDM's does")

// narrow reads the oldest items that match q.
func (s *Site) narrow(ctx context.Context, path string, query url.Values, q string) (page, error) {
	p, err := s.search(ctx, path, query, "sort", "oldest", "q", q)
	if status := fault.Status(err); q != "" && (status/100 == 4 || status == http.StatusNotImplemented) {
		return p, errNotNarrowed
	}
	return p, err
}

func stamp(at time.Time) string { return at.UTC().Format(`"2006-01-02T15:04:05.000Z"`) }

var lastUUID = new(big.Int).SetBytes(uuid.Max[:])

func uuidText(n *big.Int) string { return uuid.UUID(n.FillBytes(make([]byte, 16))).String() }

// collect reads a list that cannot be searched by time, such as a community's members.
func (s *Site) collect(ctx context.Context, path string, query url.Values) (hits []Hit, err error) {
	err = s.walkPages(ctx, path, query, func(some []Hit) error {
		hits = append(hits, some...)
		return nil
	})
	if err != nil {
		return nil, err
	}
	return hits, nil
}

// walkPages gives each item of a list once, by the pages' numbers. It pages from one end.
// If that may have missed some, as it does past the window or on a change, it pages from the other.
func (s *Site) walkPages(ctx context.Context, path string, query url.Values, each func([]Hit) error) error {
	seen, total := map[string]bool{}, 0
	for _, sort := range []string{"oldest", "newest", "oldest"} {
		shrunk := false // then an item may have slipped to a page that was read
		for number, read := 1, 0; read < window; number++ {
			p, err := s.search(ctx, path, query, "sort", sort, "page", strconv.Itoa(number))
			if err != nil {
				return err
			}
			var fresh []Hit
			for _, hit := range p.Hits.Hits {
				if !seen[hit.ID] {
					seen[hit.ID], fresh = true, append(fresh, hit)
				}
			}
			if err := each(fresh); err != nil {
				return err
			}
			shrunk = shrunk || number > 1 && p.Hits.Total < total
			if total, read = p.Hits.Total, read+len(p.Hits.Hits); read >= total || len(p.Hits.Hits) == 0 {
				break
			}
		}
		if len(seen) >= total && !shrunk {
			return nil
		}
	}
	if len(seen) >= total {
		return fmt.Errorf("%s: the list keeps changing while it is read", path)
	}
	return fmt.Errorf("%s: the site gives only %d of its %d items. Pages reach %d from each end, and it cannot be searched by created", path, len(seen), total, window)
}
