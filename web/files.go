package web

import "net/url"

// filePages adds what a file's links.download_html leads to.
func (s *site) filePages() {
	s.get("/requests/:id/files/:key", guests, func(v *visit) error {
		who, err := v.who()
		if err != nil {
			return err
		}
		key := v.c.Param("key")
		if plain, err := url.PathUnescape(key); err == nil && v.c.Request().URL.RawPath != "" { // Echo then leaves it escaped
			key = plain
		}
		file, err := v.Requests.Download(v.ctx, who, v.id(), key)
		if err == nil {
			file.Serve(v.c.Response(), v.c.Request())
		}
		return err
	})
}
