package app

import (
	"strings"

	"github.com/docket-project/docket/internal/coar"
	"github.com/docket-project/docket/internal/hook"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/internal/request/notices"
	"github.com/docket-project/docket/notify"
)

func (a *App) wireRequests(declared input.Node) error {
	types, err := request.LoadTypes(declared)
	if err != nil {
		return err
	}
	a.Requests = &request.Service{Store: a.Store, Directory: a.Directory, Links: a.Links, Types: types}
	a.Requests.InvenioCommunityView = a.Config.Host.CommunityView == "invenio"
	if id := strings.TrimSpace(a.Config.Host.StaffGroup); id != "" {
		a.Requests.Staff = notify.NewRef(notify.KindGroup, id)
	}
	a.Hooks = &hook.Service{Store: a.Store, Keys: a.Keys, Outbound: a.Outbound, Requests: a.Requests}
	a.Requests.Hooks = a.Hooks
	a.Directory.BeforeDelete = append(a.Directory.BeforeDelete, a.Requests.KeepTitleOf)
	a.Directory.OnDelete = append(a.Directory.OnDelete, a.Requests.CloseRequestsOf, a.Store.RevokeTokensOf, a.Store.DeletePreference)
	a.Directory.OnDelete, a.Directory.OnRename = append(a.Directory.OnDelete, a.Requests.IndexDeleted), a.Requests.IndexRenamed
	a.Directory.OnDelete, a.Directory.OnLoss = append(a.Directory.OnDelete, a.Requests.LeaveDesks), a.Requests.DismissAfter
	return nil
}

func (a *App) notices() notices.Source {
	return notices.Source{Requests: a.Requests, Links: a.Links, Unguarded: []string{a.Hooks.ID(), coar.Backend}}
}
