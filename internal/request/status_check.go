package request

import (
	"context"
	"html"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/models"
)

// Limits on a request's checks. The lengths are in characters.
const (
	MaxChecks                                   = 50
	maxCheckName, maxCheckSummary, maxCheckLink = 100, 1000, 2000
)

// LoggedCheck is the log entry of a check's new result.
const LoggedCheck = "check_updated"

var checkWords = map[string]string{models.CheckPending: "is running", models.CheckSuccess: "has passed", models.CheckFailure: "has failed"}

// CheckReport is the host's word on one check.
type CheckReport struct {
	Status  string `json:"status"`
	Summary string `json:"summary,omitempty"`
	URL     string `json:"url,omitempty"`
	// RevisionID, if given, is the revision that was checked. The report is refused if the content has changed since.
	RevisionID int `json:"revision_id,omitempty"`
}

// CheckView is a check as the API shows it. A required one is pending until it is reported.
type CheckView struct {
	models.Check
	Required bool `json:"required"`
}

func checkName(given string) (string, error) { return tidyName("name", given, maxCheckName) }

func (in CheckReport) check(name string) (c models.Check, err error) {
	c = models.Check{Status: strings.ToLower(strings.TrimSpace(in.Status)), Summary: strings.TrimSpace(in.Summary), URL: strings.TrimSpace(in.URL)}
	if c.Name, err = checkName(name); err != nil {
		return c, err
	}
	if checkWords[c.Status] == "" {
		return c, fault.InvalidField("status", "%.40q is not one of pending, success, failure.", in.Status)
	}
	if c.URL != "" && directory.NormalPage(c.URL) == "" {
		return c, fault.InvalidField("url", "Expected an address that starts with https:// or http://.")
	}
	if err := input.CheckLength("url", c.URL, maxCheckLink); err != nil {
		return c, err
	}
	return c, input.CheckLength("summary", c.Summary, maxCheckSummary)
}

func indexOfCheck(checks []models.Check, name string) int {
	return slices.IndexFunc(checks, func(c models.Check) bool { return strings.EqualFold(c.Name, name) })
}

// ReportCheck stores the host's result of a check. Repeating a result changes nothing.
func (s *Service) ReportCheck(ctx context.Context, who Identity, target Target, name string, in CheckReport) (*models.Request, error) {
	return s.change(ctx, who, target, func(ctx context.Context, request seen) error {
		r := request.Request
		check, err := in.check(name)
		at := indexOfCheck(r.Checks, check.Name)
		switch {
		case !request.System:
			return fault.Forbidden("Permission denied: only the host reports checks, with a token that acts for no user.")
		case err != nil:
			return err
		case r.IsClosed():
			return errClosed(r)
		case in.RevisionID != 0 && in.RevisionID < r.ContentRevision:
			return fault.Conflict("The request was changed in revision %d, after the one that was checked. Run the check again.", r.ContentRevision)
		case at >= 0 && r.Checks[at].Status == check.Status && r.Checks[at].Summary == check.Summary && r.Checks[at].URL == check.URL:
			return nil
		case at < 0 && len(r.Checks) >= MaxChecks && !request.typ.requires(check.Name):
			return fault.OverLimit("name", "A request may have at most %d checks.", MaxChecks)
		}
		if check.Updated = s.Store.Now(); at < 0 {
			r.Checks = append(r.Checks, check)
		} else {
			r.Checks[at] = check
		}
		if r.IsOpen() {
			entry := models.EventPayload{Event: LoggedCheck, Check: &check, Content: "reported that the check “" + html.EscapeString(check.Name) + "” " + checkWords[check.Status]}
			if _, err := s.log(ctx, r, who.Ref, models.EventLog, entry); err != nil {
				return err
			}
		}
		if err := s.finish(ctx, request, done{step: StepChecks}); err != nil {
			return err
		}
		return s.resumeRule(ctx, request.typ, r)
	})
}

func (t *Type) requires(check string) bool {
	return slices.ContainsFunc(t.RequiredChecks, func(name string) bool { return strings.EqualFold(name, check) })
}

func (t *Type) checkViews(r *models.Request) []CheckView {
	views := []CheckView{}
	for _, check := range r.Checks {
		views = append(views, CheckView{check, t.requires(check.Name)})
	}
	for _, name := range t.RequiredChecks {
		if indexOfCheck(r.Checks, name) < 0 && !r.IsClosed() {
			views = append(views, CheckView{models.Check{Name: name, Status: models.CheckPending}, true})
		}
	}
	return views
}

func (t *Type) checksRefusal(r *models.Request) error {
	var lacking []string
	for _, check := range t.checkViews(r) {
		if check.Required && check.Status != models.CheckSuccess {
			lacking = append(lacking, check.Name+" ("+check.Status+")")
		}
	}
	if lacking == nil {
		return nil
	}
	return fault.Invalid("An accept needs these checks to succeed first: %s.", strings.Join(lacking, ", "))
}
