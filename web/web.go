// Package web serves Docket's pages, over the same services as the API.
package web

import (
	"github.com/docket-project/docket/api"
)

// Mount adds the pages.
func Mount(*api.Server) error { return nil }
