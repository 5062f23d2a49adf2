package api

import (
	"strconv"
	"strings"

	"github.com/docket-project/docket/models"
)

// List is a page of things.
type List[T any] struct {
	Hits  Hits[T]   `json:"hits"`
	Links PageLinks `json:"links"`
}

// Hits are the things on a page, and the count of all of them.
type Hits[T any] struct {
	Hits  []T `json:"hits"`
	Total int `json:"total"`
}

// PageLinks lead to this page and its neighbours.
type PageLinks struct {
	Self string `json:"self"`
	Prev string `json:"prev,omitempty"`
	Next string `json:"next,omitempty"`
}

// listed answers with the page that the call asks for.
func listed[T any](c *call, find func(models.Page) (models.List[T], error)) (List[T], error) {
	page := c.page()
	if c.err != nil {
		return List[T]{}, c.err
	}
	list, err := find(page)
	return listOf(c, list, page), err
}

func listOf[T any](c *call, list models.List[T], page models.Page) List[T] {
	return sortedListOf(c, list, page, "")
}

// sortedListOf names the order in its links, which the route that they lead to may not have by default.
func sortedListOf[T any](c *call, list models.List[T], page models.Page, order string) List[T] {
	at := func(number int) string {
		query := c.Request().URL.Query()
		query.Del("focus_event_id")
		if order != "" {
			query.Set("sort", order)
		}
		query.Set("page", strconv.Itoa(number))
		query.Set("size", strconv.Itoa(page.Size))
		return c.server.Links.Public + strings.TrimSuffix(c.Request().URL.EscapedPath(), "_focused") + "?" + query.Encode()
	}
	links := PageLinks{Self: at(page.Number)}
	if page.Number > 1 {
		links.Prev = at(page.Number - 1)
	}
	if page.Offset()+page.Size < list.Total {
		links.Next = at(page.Number + 1)
	}
	return List[T]{Hits[T]{append([]T{}, list.Rows...), list.Total}, links}
}

// whole answers with a list that is short enough to need no pages.
func whole[T any](c *call, rows []T) List[T] {
	return List[T]{Hits[T]{append([]T{}, rows...), len(rows)}, PageLinks{Self: c.server.Links.Public + c.Request().URL.EscapedPath()}}
}
