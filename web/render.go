package web

import (
	"cmp"
	"encoding/json"
	"errors"
	"io/fs"
	"maps"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"sync"

	"github.com/flosch/pongo2/v6"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/internal/richtext"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// vars are a template's variables.
type vars = pongo2.Context

// notices are all that a URL can make a page say.
var notices = map[string]string{
	"saved": "Saved.", "created": "Your request is made.", "drafted": "Your draft is saved. Nobody is told until you submit it.", "deleted": "The draft is deleted.", "acted": "Done.",
	"mailed":     "If that address belongs to an account, a sign-in link is on its way. It works for 15 minutes.",
	"signed-out": "You are signed out.", "retried": "Docket is trying again.", "cancelled": "There will be no more attempts.",
	"cleared":  "The address gets mail again. Retry what was skipped meanwhile, if it is still of use.",
	"released": "The mail is released, and on its way.",
	"revoked":  "The token is revoked.", "redeemed": "This request is now yours to answer.",
}

// loadPages parses each template once. pongo2's filters are global.
var loadPages = sync.OnceValues(func() (map[string]*pongo2.Template, error) {
	filter := func(name string, f func(*pongo2.Value) *pongo2.Value) error {
		return pongo2.RegisterFilter(name, func(in, _ *pongo2.Value) (*pongo2.Value, *pongo2.Error) { return f(in), nil })
	}
	folder, err := fs.Sub(files, "templates")
	err = errors.Join(err, filter("prose", prose), filter("inline", inline), filter("inline_text", inlineText),
		filter("label", func(in *pongo2.Value) *pongo2.Value { return pongo2.AsValue(request.Label(in.String())) }))
	if err != nil {
		return nil, err
	}
	set, pages := pongo2.NewSet("pages", pongo2.NewFSLoader(folder)), map[string]*pongo2.Template{}
	names, err := fs.Glob(folder, "[a-z]*.html")
	for _, name := range names {
		if pages[strings.TrimSuffix(name, ".html")], err = set.FromFile(name); err != nil {
			break
		}
	}
	return pages, err
})

// prose shows the HTML that someone wrote.
func prose(in *pongo2.Value) *pongo2.Value { return pongo2.AsValue(richtext.ForPage(in.String())) }

// inline gives the HTML of a title or a name, and inlineText its text, for where no markup may stand.
func inline(in *pongo2.Value) *pongo2.Value { return markup(richtext.Title(in.String()).HTML).value() }

func inlineText(in *pongo2.Value) *pongo2.Value {
	return pongo2.AsValue(richtext.Title(in.String()).Runs.String())
}

func pretty(value any) string {
	var out strings.Builder
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false) // the template escapes it
	encoder.SetIndent("", "  ")
	if err := encoder.Encode(value); err != nil {
		return err.Error()
	}
	return strings.TrimSpace(out.String())
}

func (v *visit) render(page string, own vars) error {
	form := map[string]string{}
	for name := range v.c.Request().Form {
		form[name] = v.field(name)
	}
	all := vars{
		"site": v.Config.Host.SiteName, "root": v.root, "version": v.version, "page": page, "csrf": v.formToken(), "pass": v.pass,
		"follow": follow, "form": form, "sign_up": v.signUpURL, "notice": v.t(notices[v.field("done")]), "demo": v.inDemo(), "admin_page": v.onAdminPage(),
		"is_user": v.caller.IsUser(), "is_operator": v.caller.Has(auth.ScopeAdmin), "language": v.locale().Language,
	}
	if v.Config.Host.SiteURL != v.Config.PublicURL {
		all["site_url"] = v.Config.Host.SiteURL
	}
	if notify.Text(v.account(), "preferences.timezone") == "" {
		all["zone_script"] = zoneScript
	}
	status, errs := http.StatusOK, map[string]string{}
	all["error_at"] = func(control string) string { return errs[control] }
	if v.problem != nil {
		status = v.problem.Status
		all["problem"], errs = v.wording(v.problem)
	}
	// The header does without these if the database is down, so that the error page still shows.
	if v.caller.IsUser() {
		all["me"] = cmp.Or(directory.NameOf(v.account()), v.caller.Ref.ID)
		all["unread"], _ = v.Notifications.Unread(v.ctx, v.caller.Ref)
	}
	html, err := v.pages[page].ExecuteBytes(all.Update(v.functions()).Update(own))
	if err != nil {
		return err
	}
	return v.c.HTMLBlob(status, html)
}

// signUpURL returns where someone makes an account and is then led to one of Docket's pages, or "".
func (v *visit) signUpURL(next string) string {
	return strings.ReplaceAll(v.Config.Host.SignUpURL, "{next}", url.QueryEscape(v.Links.Public+next))
}

func (v *visit) nameOf(ref notify.Ref) (string, error) {
	entities, err := v.Directory.Expand(v.ctx, ref)
	return cmp.Or(v.entityName(entities[ref]), ref.ID), err
}

const (
	pageSize = 25
	lastPage = 400
)

func (v *visit) page() models.Page {
	number, _ := strconv.Atoi(v.field("page"))
	return models.Page{Number: min(max(number, 1), lastPage), Size: pageSize}
}

// with returns this page's query with some names and values changed, from its first page.
func (v *visit) with(pairs ...string) string {
	query := url.Values{}
	maps.Copy(query, v.c.QueryParams())
	for _, name := range []string{"page", "done", "focus", "replies"} {
		query.Del(name)
	}
	for i := 0; i < len(pairs); i += 2 {
		if query.Set(pairs[i], pairs[i+1]); pairs[i+1] == "" {
			query.Del(pairs[i])
		}
	}
	return "?" + query.Encode()
}

type pager struct {
	Number, Pages  int
	Previous, Next string
}

func (v *visit) pager(page models.Page, total int) pager {
	p := pager{Number: page.Number, Pages: min((total+page.Size-1)/page.Size, lastPage)}
	if p.Number > 1 {
		p.Previous = v.with("page", strconv.Itoa(max(min(p.Number-1, p.Pages), 1)))
	}
	if p.Number < p.Pages {
		p.Next = v.with("page", strconv.Itoa(p.Number+1))
	}
	return p
}

// choice is a tab, a filter or an option.
type choice struct {
	Label, Value string
	Count        int
	Chosen       bool
}

// webURL returns "" for a link that is not to the web, such as a script.
func webURL(link string) string {
	if strings.HasPrefix(link, "https://") || strings.HasPrefix(link, "http://") {
		return link
	}
	return ""
}
