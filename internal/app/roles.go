package app

import "slices"

// declareRoles tells the directory which roles the request types and builders name.
func (a *App) declareRoles() {
	roles := a.Notifications.Roles()
	for _, t := range a.Requests.Types {
		roles = append(roles, t.Roles...)
	}
	slices.Sort(roles)
	a.Directory.DeclaredRoles = slices.Compact(roles)
}
