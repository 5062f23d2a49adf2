package web

import (
	"time"

	"github.com/docket-project/docket/internal/coar"
	"github.com/docket-project/docket/models"
)

// bar is one period in the chart. Its measures are in hundredths of the chart's height.
type bar struct {
	models.Traffic
	Label    string
	X        int
	Segments []segment
}

type segment struct {
	Status    string
	Y, Height int
}

const (
	bars = 24
	// countedPerBar bounds the chart's cost.
	countedPerBar = 20_000
)

func (v *visit) overviewPage() error {
	steps := map[string]time.Duration{"2h": 5 * time.Minute, "24h": time.Hour, "7d": 7 * time.Hour}
	period := v.field("period")
	if steps[period] == 0 {
		period = "24h"
	}
	step := steps[period]
	start := v.Now().Truncate(step).Add(-(bars - 1) * step)
	chart, total, peak := make([]bar, bars), models.Traffic{}, 1
	for i := range chart {
		from := start.Add(time.Duration(i) * step)
		t, err := v.Monitor().Traffic(v.ctx, from, from.Add(step), countedPerBar)
		if err != nil {
			return err
		}
		chart[i], peak = bar{Traffic: t, Label: from.Format("2 Jan 15:04"), X: i*10 + 1}, max(peak, t.Sent+t.Retrying+t.Failed)
		total = models.Traffic{Sent: total.Sent + t.Sent, Retrying: total.Retrying + t.Retrying, Failed: total.Failed + t.Failed, Partial: total.Partial || t.Partial}
	}
	for i, b := range chart {
		y := 100
		for _, part := range []choice{{Value: models.DeliveryFailed, Count: b.Failed}, {Value: models.DeliveryRetrying, Count: b.Retrying}, {Value: models.DeliverySent, Count: b.Sent}} {
			if part.Count > 0 {
				height := max(1, part.Count*98/peak) // a single failure still shows
				y -= height
				chart[i].Segments = append(chart[i].Segments, segment{part.Value, y, height})
			}
		}
	}
	waits, err := v.waits()
	if err != nil {
		return err
	}
	// The list below the table is of the notifications in one state.
	status := v.field("status")
	if status != models.NotificationPending && status != models.NotificationHeld {
		status = models.NotificationFailed
	}
	stuck, err := v.Notifications.Find(v.ctx, models.NotificationQuery{Status: status}, v.page())
	if err != nil {
		return err
	}
	var lost []models.List[coar.MessageView]
	for _, status := range []string{models.MessageRefused, models.MessageFailed} {
		latest, err := v.COAR.Messages(v.ctx, models.MessageQuery{Status: status}, models.Page{Number: 1, Size: 1})
		if err != nil {
			return err
		}
		if len(latest.Rows) > 0 {
			lost = append(lost, latest)
		}
	}
	return v.render("admin-overview", vars{
		"chart": chart, "total": total, "peak": peak, "period": period, "since": chart[0].Label, "waits": waits, "outbox": waits[0],
		"status": status, "stuck": stuck, "lost": lost, "pager": v.pager(v.page(), stuck.Total), "temporal": v.Config.Temporal.UIURL,
	})
}
