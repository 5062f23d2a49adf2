package web

import (
	"net/url"
	"strconv"
	"time"

	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// weekBars is a week in the chart: one bar for what came, and one for what was closed.
type weekBars struct {
	request.Week
	Label string
	Bars  []weekBar
}

// weekBar's measures are in hundredths of the chart's height.
type weekBar struct {
	Status       string
	X, Y, Height int
}

const weekWidth = 11

// communityID returns the path's community. Echo leaves it escaped if it has an escaped slash.
func (v *visit) communityID() string {
	if plain, err := url.PathUnescape(v.id()); err == nil && v.c.Request().URL.RawPath != "" {
		return plain
	}
	return v.id()
}

// communityVars adds what the header of a community's pages needs.
func (v *visit) communityVars(id string, own vars) (vars, error) {
	ref := notify.NewRef(notify.KindCommunity, id)
	name, err := v.nameOf(ref)
	return own.Update(vars{"name": name, "queue": firstListing(ref.String()).encode(), "csv": v.csvQuery(listing{"view": {ref.String()}})}), err
}

func (v *visit) figuresPage() error {
	who, err := v.who()
	if err != nil {
		return err
	}
	weeks := request.DefaultWeeks
	if v.field("weeks") != "" {
		weeks, _ = strconv.Atoi(v.field("weeks")) // the service refuses 0 by name
	}
	f, err := v.Requests.Figures(v.ctx, who, v.communityID(), weeks)
	if err != nil {
		return err
	}
	chart, peak := v.weekChart(f.Weeks)
	own := vars{
		"f": f, "weeks": chart, "peak": peak, "width": weeks * weekWidth, "periods": []int{request.DefaultWeeks, 26, 52},
		"to_answer": v.median(f.FirstAnswer), "to_decision": v.median(f.Decision),
	}
	if f.Oldest != nil {
		own["oldest"] = v.duration(v.Now().Sub(f.Oldest.Submitted))
	}
	if own, err = v.communityVars(f.Community, own); err != nil {
		return err
	}
	return v.render("figures", own)
}

func (v *visit) median(wait request.Wait) string {
	if wait.MedianSeconds == nil {
		return "–"
	}
	return v.duration(time.Duration(*wait.MedianSeconds) * time.Second)
}

func (v *visit) weekChart(weeks []request.Week) (chart []weekBars, peak int) {
	peak = 1
	for _, w := range weeks {
		peak = max(peak, w.Submitted, w.Accepted+w.Declined+w.Cancelled+w.Expired)
	}
	for i, w := range weeks {
		// At noon, it is the same Monday in nearly every zone.
		shown := weekBars{Week: w, Label: v.locale().Date(w.Start.Add(11 * time.Hour))}
		stack := func(x int, parts ...choice) {
			sum, y := 0, 100
			for _, part := range parts {
				if sum += part.Count; part.Count > 0 {
					top := min(100-sum*98/peak, y-1) // a single request still shows
					shown.Bars, y = append(shown.Bars, weekBar{part.Value, x, top, y - top}), top
				}
			}
		}
		stack(i*weekWidth+1, choice{Value: models.StatusSubmitted, Count: w.Submitted})
		stack(i*weekWidth+5, choice{Value: models.StatusAccepted, Count: w.Accepted}, choice{Value: models.StatusDeclined, Count: w.Declined}, choice{Value: "other", Count: w.Cancelled + w.Expired})
		chart = append(chart, shown)
	}
	return chart, peak
}
