package web

import (
	"crypto/sha256"
	_ "embed" // for the scripts and styles
	"encoding/base64"
	"net/url"
	"strconv"

	"github.com/docket-project/docket/internal/secret"
)

var (
	//go:embed static/drafts.js
	draftsScript string
	//go:embed static/controls.js
	controlsScript string
	//go:embed static/keys.js
	keysScript string
	//go:embed static/queue.css
	queueStyles string

	// queueScript runs on the list and on a request's page.
	queueScript = draftsScript + controlsScript + keysScript
)

// scriptSource admits an inline script by its hash.
func scriptSource(script string) string {
	hash := sha256.Sum256([]byte(script))
	return "'sha256-" + base64.StdEncoding.EncodeToString(hash[:]) + "'"
}

// shortcut is a line of the keyboard's help.
type shortcut struct{ Keys, Does string }

// queueVars adds what the script needs to a page's variables. The reader keeps one person's drafts from another's.
func (v *visit) queueVars(own vars) vars {
	return own.Update(vars{"script": queueScript, "reader": secret.Hash("drafts", v.caller.Ref.String())[:16]})
}

// markSent empties a box whose text was used. The next page tells the script, which drops the draft unless it has changed since.
func (v *visit) markSent(draft string, fields ...string) {
	form := v.c.Request().Form
	for _, name := range fields {
		form.Del(name)
	}
	if _, err := strconv.ParseUint(v.field("stamp"), 10, 64); err == nil {
		form.Set("sent", draft+"@"+v.field("stamp"))
	}
}

// withSent adds to a path what markSent has noted.
func (v *visit) withSent(path string) string {
	if v.field("sent") == "" {
		return path
	}
	return withQuery(path, "sent="+url.QueryEscape(v.field("sent")))
}
