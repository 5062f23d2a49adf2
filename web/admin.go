package web

import (
	"cmp"
	"encoding/json"
	"net/url"
	"strings"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/coar"
	"github.com/docket-project/docket/internal/delivery"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/subscription"
	"github.com/docket-project/docket/models"
)

func (s *site) adminPages() {
	s.get("/admin", operators, (*visit).overviewPage)
	s.post("/admin", operators, func(v *visit) error {
		return v.finish(v.Notifications.Retry(v.ctx, v.field("notification")), "/admin", "retried")
	}, (*visit).overviewPage)
	for path, page := range map[string]struct{ show, change handler }{
		"/deliveries":        {(*visit).deliveriesPage, (*visit).changeDeliveries},
		"/deliveries/:id":    {(*visit).deliveryPage, (*visit).changeDelivery},
		"/mail/:id":          {show: (*visit).framedMail},
		"/subscriptions":     {func(v *visit) error { return v.subscriptionsPage(vars{}) }, (*visit).tryQuery},
		"/subscriptions/:id": {func(v *visit) error { return v.subscriptionPage(vars{}) }, (*visit).changeSubscription},
		"/storage":           {(*visit).storagePage, (*visit).changeStorage},
		"/messages":          {show: (*visit).messagesPage},
		"/messages/:id":      {(*visit).messagePage, (*visit).rerunMessage},
		"/actors":            {func(v *visit) error { return v.actorsPage(vars{}) }, (*visit).addActor},
		"/tokens":            {func(v *visit) error { return v.tokensPage(vars{}) }, (*visit).changeTokens},
	} {
		s.get("/admin"+path, operators, page.show)
		if page.change != nil {
			s.post("/admin"+path, operators, page.change, page.show)
		}
	}
}

func (v *visit) subscriptionsPage(more vars) error {
	list, err := v.Subscriptions.All(v.ctx, v.page())
	if err != nil {
		return err
	}
	return v.render("admin-subscriptions", more.Update(vars{"rows": list.Rows, "pager": v.pager(v.page(), list.Total)}))
}

func (v *visit) tryQuery() error {
	trial := subscription.Trial{Query: v.field("query")}
	if document := v.field("document"); document != "" {
		trial.Document = json.RawMessage(document)
	}
	verdict, err := v.Subscriptions.DryRun(v.ctx, cmp.Or(v.field("replica"), "aws"), trial)
	if err != nil {
		return err
	}
	return v.subscriptionsPage(vars{"verdict": verdict, "result": pretty(verdict.Result)})
}

func (v *visit) subscriptionPage(more vars) error {
	at, err := v.Subscriptions.Locate(v.ctx, v.caller, v.id())
	if err != nil {
		return err
	}
	view, err := v.Subscriptions.Get(v.ctx, at)
	if err != nil {
		return err
	}
	stats, err := v.Subscriptions.Stats(v.ctx, at)
	if err != nil {
		return err
	}
	list, err := v.Subscriptions.Deliveries(v.ctx, at, "", v.page())
	if err != nil {
		return err
	}
	if view.Query != nil {
		more["query"] = *view.Query
	}
	rows := models.Map(list, func(d *delivery.View) namedDelivery { return namedDelivery{*d, "This endpoint"} }).Rows
	return v.render("admin-subscription", more.Update(vars{"s": view, "stats": stats, "rows": rows, "pager": v.pager(v.page(), list.Total)}))
}

func (v *visit) changeSubscription() error {
	at, err := v.Subscriptions.Locate(v.ctx, v.caller, v.id())
	if err != nil {
		return err
	}
	switch do := v.field("do"); do {
	case "ping":
		ping, err := v.Subscriptions.Ping(v.ctx, at)
		if err != nil {
			return err
		}
		return v.subscriptionPage(vars{"ping": ping})
	case "pause", "resume":
		_, err = v.Subscriptions.Edit(v.ctx, at, subscription.Patch{"paused": []byte(input.Encode(do == "pause"))})
	default:
		err = fault.Invalid("The form does not say what to do.")
	}
	return v.finish(err, "/admin/subscriptions/"+at.ID, "saved")
}

func (v *visit) messagesPage() error {
	list, err := v.COAR.Messages(v.ctx, models.MessageQuery{Status: v.field("status"), ActorID: v.field("actor")}, v.page())
	if err = v.explain(err); err != nil {
		return err
	}
	return v.render("admin-messages", vars{"rows": list.Rows, "statuses": coar.MessageStatuses, "pager": v.pager(v.page(), list.Total)})
}

func (v *visit) messagePage() error {
	m, err := v.COAR.Message(v.ctx, v.id())
	if err != nil {
		return err
	}
	shown := vars{"m": m}
	if text := ""; json.Unmarshal(m.Body, &text) == nil || len(m.Body) == 0 {
		shown["body"] = text
	} else {
		shown["body"] = pretty(m.Body)
	}
	if m.WorkflowID != "" {
		shown["workflow"] = v.workflowURL(m.WorkflowID)
	}
	return v.render("admin-message", shown)
}

func (v *visit) rerunMessage() error {
	return v.finish(v.COAR.Rerun(v.ctx, v.id()), "/admin/messages/"+url.PathEscape(v.id()), "retried")
}

func (v *visit) actorsPage(more vars) error {
	list, err := v.COAR.Actors(v.ctx, v.page())
	if err != nil {
		return err
	}
	return v.render("admin-actors", more.Update(vars{"rows": list.Rows, "pager": v.pager(v.page(), list.Total)}))
}

func (v *visit) addActor() error {
	in := coar.NewActor{
		Name: v.field("name"), ActorIDs: strings.Fields(v.field("ids")), InboxURL: v.field("inbox"), InboxToken: new(v.field("inbox_token")), NeedsDOI: v.field("needs_doi") != "",
	}
	if kind := v.field("kind"); kind != "" {
		in.Kinds = []string{kind}
	}
	actor, err := v.COAR.CreateActor(v.ctx, in)
	if err != nil {
		return err
	}
	return v.actorsPage(vars{"made": actor, "form": nil})
}

func (v *visit) tokensPage(more vars) error {
	list, err := v.Auth.Tokens(v.ctx, v.page())
	if err != nil {
		return err
	}
	return v.render("admin-tokens", more.Update(vars{"rows": list.Rows, "scopes": auth.Scopes, "pager": v.pager(v.page(), list.Total)}))
}

func (v *visit) changeTokens() (err error) {
	if id := v.field("revoke"); id != "" {
		return v.finish(v.Auth.RevokeToken(v.ctx, id), "/admin/tokens", "revoked")
	}
	in := auth.NewToken{Name: v.field("name"), Scopes: v.c.Request().PostForm["scope"], User: input.ID(v.field("user"))}
	if expires := v.field("expires"); expires != "" {
		if in.ExpiresAt.Time, err = input.ParseTime(expires); err != nil {
			return fault.InvalidField("expires", "%v", err)
		}
	}
	token, err := v.Auth.CreateToken(v.ctx, in)
	if err != nil {
		return err
	}
	return v.tokensPage(vars{"made": token, "form": nil})
}
