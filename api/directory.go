package api

import (
	"net/http"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/notify"
)

func (s *Server) directoryRoutes() {
	const scope, path = auth.ScopeDirectory, "/api/entities/{kind}/{id}"
	entity := func(c *call) notify.Ref { return notify.NewRef(c.param("kind"), c.param("id")) }
	add(s, Route{Method: http.MethodPut, Path: path, Summary: "Store a user, group, community, record or submission", Scope: scope, entity: true},
		func(c *call, body notify.Object) (notify.Object, error) {
			return s.Directory.Put(c.ctx, entity(c), body)
		})
	add(s, Route{Method: http.MethodGet, Path: path, Summary: "Read an entity", Scope: scope, entity: true},
		func(c *call, _ none) (notify.Object, error) {
			if err := directory.CheckKind(c.param("kind")); err != nil {
				return nil, err
			}
			return s.Directory.Get(c.ctx, entity(c))
		})
	add(s, Route{Method: http.MethodDelete, Path: path, Summary: "Delete an entity and close its open requests. For a user, or a guest as email/{address}, erase their personal data", Scope: scope},
		func(c *call, _ none) (none, error) {
			if err := directory.CheckKind(c.param("kind")); err != nil && c.param("kind") != notify.KindEmail {
				return none{}, err
			}
			return none{}, s.Directory.Delete(c.ctx, entity(c))
		})
	s.importRoute()
}
