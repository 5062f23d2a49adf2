package app

import "github.com/docket-project/docket/internal/upkeep"

func (a *App) wireUpkeep() { a.Upkeep = &upkeep.Service{} }
