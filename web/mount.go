package web

import "github.com/docket-project/docket/api"

// Mount adds the pages to the API's router.
//
// Deprecated: Use [Register].
func Mount(server *api.Server) error { return Register(server.Echo, server.App) }
