package web

import (
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"time"

	"golang.org/x/oauth2"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/demo"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/secret"
	"github.com/docket-project/docket/internal/signin"
	"github.com/docket-project/docket/notify"
)

func (s *site) signInPages() {
	s.get("/sign-in", anyone, (*visit).signInPage)
	s.post("/sign-in/mail", anyone, func(v *visit) error {
		return v.finish(v.SignIn().Mail(v.ctx, v.field("email"), v.next()), "/sign-in?next="+url.QueryEscape(v.next()), "mailed")
	}, (*visit).signInPage)
	s.post("/sign-in/token", anyone, func(v *visit) error { return v.asOperator(v.field("token")) }, (*visit).signInPage)
	s.post("/sign-in/demo", anyone, (*visit).pickSample, nil)
	s.get("/sign-in/link", anyone, (*visit).linkPage)
	s.post("/sign-in/link", anyone, func(v *visit) error {
		cookie, next, err := v.SignIn().Redeem(v.ctx, v.field("token"))
		return v.enter(cookie, next, err)
	}, (*visit).signInPage)
	s.get("/sign-in/oidc", anyone, (*visit).toIssuer)
	s.get("/sign-in/oidc/callback", anyone, (*visit).fromIssuer)
	s.post("/sign-out", anyone, func(v *visit) error {
		v.setCookie(sessionCookie, "", -time.Second)
		return v.finish(v.SignIn().End(v.ctx, v.cookie(sessionCookie)), "/sign-in", "signed-out")
	}, nil)
}

func (v *visit) next() string {
	if next := v.field("next"); signin.Local(next) {
		return next
	}
	return "/"
}

func (v *visit) signInPage() error {
	var samples []party
	if v.inDemo() {
		for _, id := range demo.Users {
			user, err := v.Directory.Expand(v.ctx, notify.User(id))
			if err != nil {
				return err
			}
			samples = append(samples, partyOf(user[notify.User(id)]))
		}
	}
	return v.render("sign-in", v.queueVars(vars{"next": v.next(), "samples": samples, "oidc": v.hasOIDC(), "by_token": v.c.Path() == "/sign-in/token" || strings.HasPrefix(v.next(), "/admin")}))
}

// enter puts a new session in the place of the browser's last, unless beginning it failed.
func (v *visit) enter(cookie, next string, err error) error {
	if err != nil {
		return err
	}
	if err := v.SignIn().End(v.ctx, v.cookie(sessionCookie)); err != nil {
		return err
	}
	v.setCookie(sessionCookie, cookie, signin.UserTerm)
	return v.goTo(next)
}

func (v *visit) asOperator(token string) error {
	cookie, err := v.SignIn().WithToken(v.ctx, token)
	if v.next() == "/" {
		return v.enter(cookie, "/admin", err)
	}
	return v.enter(cookie, v.next(), err)
}

// linkPage asks before it signs anyone in, so that no scanner uses a link up, and
// no other site signs a browser in as someone else.
func (v *visit) linkPage() error {
	if next, skipped, err := v.SignIn().Skip(v.ctx, v.field("token"), v.caller.Ref); err != nil {
		return err
	} else if skipped {
		return v.goTo(next)
	}
	row, _, err := v.SignIn().Peek(v.ctx, v.field("token"))
	if err != nil {
		return err
	}
	name, err := v.nameOf(row.Subject)
	if err != nil {
		return err
	}
	return v.render("sign-in-link", vars{"name": name})
}

func (v *visit) inDemo() bool { return v.Config.Demo && fromThisMachine(v.c.Request()) }

// fromThisMachine is false behind a proxy, and for a foreign name that resolves to loopback.
func fromThisMachine(r *http.Request) bool {
	for name := range r.Header {
		if strings.HasPrefix(name, "X-Forwarded-") || slices.Contains([]string{"Forwarded", "Via", "X-Real-Ip"}, name) {
			return false
		}
	}
	peer, _ := netip.ParseAddrPort(r.RemoteAddr)
	name := (&url.URL{Host: r.Host}).Hostname()
	host, _ := netip.ParseAddr(name)
	return peer.Addr().IsLoopback() && (host.IsLoopback() || strings.EqualFold(name, "localhost"))
}

func (v *visit) pickSample() error {
	switch user := v.field("user"); {
	case v.inDemo() && user == "operator":
		return v.asOperator(v.Auth.AdminToken)
	case v.inDemo() && slices.Contains(demo.Users, user):
		cookie, err := v.SignIn().AsUser(v.ctx, notify.User(user))
		return v.enter(cookie, v.next(), err)
	}
	return fault.Forbidden("Only the demo's sample users can be picked, and only on the machine that runs it.")
}

const flowTerm = 10 * time.Minute

func (v *visit) hasOIDC() bool { return v.Auth.OIDC != nil && v.Config.OIDC.ClientID != "" }

var errNoOIDC = fault.NotFound("Single sign-on is not set up here.")

func (v *visit) flow(state, nonce, verifier string) auth.Flow {
	return auth.Flow{Callback: v.Links.Public + "/sign-in/oidc/callback", State: state, Nonce: nonce, Verifier: verifier}
}

// toIssuer keeps the flow's secrets in a sealed cookie, so that it stores nothing.
func (v *visit) toIssuer() error {
	if !v.hasOIDC() {
		return errNoOIDC
	}
	flow := v.flow(secret.Random(), secret.Random(), oauth2.GenerateVerifier())
	page, err := v.Auth.OIDC.Begin(v.ctx, flow)
	if err != nil {
		return err
	}
	v.setCookie(flowCookie, v.Keys.Token(flowCookie, v.Now().Add(flowTerm), flow.State, flow.Nonce, flow.Verifier, v.next()), flowTerm)
	return v.c.Redirect(http.StatusSeeOther, page)
}

func (v *visit) fromIssuer() error {
	if !v.hasOIDC() {
		return errNoOIDC
	}
	kept, err := v.Keys.Fields(flowCookie, v.cookie(flowCookie), v.Now())
	if err != nil || kept[0] != v.field("state") {
		return fault.Invalid("This sign-in took too long, or began in another browser. Start again.")
	}
	v.setCookie(flowCookie, "", -time.Second)
	caller, err := v.Auth.OIDC.Finish(v.ctx, v.flow(kept[0], kept[1], kept[2]), v.c.QueryParams())
	if err != nil {
		return err
	}
	cookie, err := v.SignIn().AsUser(v.ctx, caller.Ref)
	return v.enter(cookie, kept[3], err)
}
