package app

import (
	"time"

	"github.com/docket-project/docket/internal/upkeep"
)

func (a *App) wireUpkeep() {
	a.Upkeep = &upkeep.Service{
		Store: a.Store, Keys: a.Keys, Directory: a.Directory, Requests: a.Requests, Render: a.Notifications.Preview,
		Retention: time.Duration(a.Config.Retention),
	}
	a.Directory.BeforeDelete = append(a.Directory.BeforeDelete, a.Upkeep.Erase)
}
