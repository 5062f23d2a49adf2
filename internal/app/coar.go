package app

import (
	"github.com/docket-project/docket/internal/coar"
	"github.com/docket-project/docket/internal/subscription"
)

func (a *App) wireCOAR() {
	s := &coar.Service{
		Store: a.Store, Keys: a.Keys, Links: a.Links, Outbound: a.Outbound, Auth: a.Auth, Guard: a.Sender.Guard, Directory: a.Directory,
		Deliveries: a.Sender, Requests: a.Requests, Subscriptions: a.Subscriptions, SiteName: a.Config.Host.SiteName, SiteURL: a.Config.Host.SiteURL,
	}
	a.COAR = s
	a.Notifications.AddReservedBackend(s)
	a.Notifications.AddBuilders(coar.Builders()...)
	a.Notifications.AddReserved(coar.ReservedBuilders()...)
	a.Requests.OnChange = append(a.Requests.OnChange, s.OnChange)
	a.Directory.OnDelete = append(a.Directory.OnDelete, s.Forget)
	a.Sender.Observers = append(a.Sender.Observers, s.Observe)
	a.Subscriptions.Readers[subscription.FamilyEndorsement] = s.ReadEvent
}
