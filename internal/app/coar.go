package app

import "github.com/docket-project/docket/internal/coar"

func (a *App) wireCOAR() { a.COAR = &coar.Service{} }
