package api

import (
	"net/http"
	"slices"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/httpkit"
	"github.com/docket-project/docket/internal/request"
)

func (s *Server) figureRoutes() {
	add(s, Route{Method: http.MethodGet, Path: "/api/communities/{id}/figures", Summary: "Read how a community's queue stands", Scope: auth.ScopeRequests, Query: []string{"weeks"}},
		func(c *call, _ none) (request.Figures, error) {
			weeks := c.number("weeks", request.DefaultWeeks)
			who, err := c.who()
			if err != nil {
				return request.Figures{}, err
			}
			return s.Requests.Figures(c.ctx, who, c.param("id"), weeks)
		})
	add(s, Route{
		Method: http.MethodGet, Path: "/api/communities/{id}/requests.csv", Summary: "Download what a community has received, as CSV", Scope: auth.ScopeRequests,
		Query: slices.Concat(searchParams, []string{"all", "delimiter"}), Produces: "text/csv",
	}, func(c *call, _ none) (raw, error) {
		search := c.search(request.OfCommunity)
		if c.flag("all") {
			search.Scope = request.OfCommunityAll
		}
		who, err := c.who()
		if err != nil {
			return nil, err
		}
		write, err := s.Requests.CSV(c.ctx, who, search, c.text("delimiter"))
		if err == nil {
			httpkit.Stream(c, httpkit.CSVType, "requests.csv", write)
		}
		return nil, err
	})
}
