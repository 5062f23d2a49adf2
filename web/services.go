package web

import (
	"net/http"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/coar"
	"github.com/docket-project/docket/internal/coar/activity"
	"github.com/docket-project/docket/notify"
)

// serviceLabel names a review service, with what limits the requests to it.
func (v *visit) serviceLabel(service coar.Askable) string {
	var limits []string
	switch {
	case len(service.Kinds) > 1:
	case service.Kinds[0] == string(activity.Review):
		limits = append(limits, v.t("reviews only"))
	default:
		limits = append(limits, v.t("endorsements only"))
	}
	if service.NeedsDOI {
		limits = append(limits, v.t("needs a DOI"))
	}
	if limits == nil {
		return service.Name
	}
	return service.Name + " (" + strings.Join(limits, ", ") + ")"
}

// fitToServices offers only the kinds of request that some service takes. A link that names
// a service with only one kind gets a form for that service and kind.
func (v *visit) fitToServices(pickers []picker, fields []field) error {
	services, err := v.COAR.Askable(v.ctx)
	if err != nil || len(services) == 0 {
		return err
	}
	named := slices.IndexFunc(services, func(s coar.Askable) bool {
		return notify.NewRef(notify.KindActor, s.ID).String() == v.field("receiver")
	})
	if named >= 0 && len(services[named].Kinds) == 1 && v.c.Request().Method != http.MethodPost {
		services = services[named : named+1]
		for i, p := range pickers {
			if p.Name == "receiver" {
				pickers[i].Options = slices.DeleteFunc(p.Options, func(c choice) bool { return !c.Chosen })
			}
		}
	}
	for i := range fields {
		if f := &fields[i]; f.Key == "kind" {
			f.Options = slices.DeleteFunc(f.Options, func(c choice) bool {
				return !slices.ContainsFunc(services, func(s coar.Askable) bool { return slices.Contains(s.Kinds, c.Value) })
			})
			if len(f.Options) == 1 {
				f.Value = f.Options[0].Value
			}
		}
	}
	return nil
}
