// Package pages tests the pages through the built binary: over HTTP, and in Chromium.
package pages

import (
	"bytes"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/net/html"

	"github.com/docket-project/docket/internal/testkit/dockettest"
	"github.com/docket-project/docket/internal/testkit/pgtest"
)

type (
	JSON = dockettest.JSON
	Env  = dockettest.Env
)

func TestMain(m *testing.M) { pgtest.Main(m) }

// visitor is a browser without a screen. It follows redirects, and keeps cookies and the latest form token.
type visitor struct {
	t      *testing.T
	base   string
	client *http.Client
	header http.Header
	csrf   string
}

type answer struct {
	part
	status     int
	body, path string
	header     http.Header
}

func stranger(t *testing.T, d *dockettest.Docket) *visitor {
	jar, err := cookiejar.New(nil)
	require.NoError(t, err)
	return &visitor{t: t, base: d.URL(), header: http.Header{"Accept": {"text/html"}}, client: &http.Client{Jar: jar, CheckRedirect: func(r *http.Request, _ []*http.Request) error {
		if r.URL.Hostname() != "127.0.0.1" {
			return http.ErrUseLastResponse
		}
		return nil
	}}}
}

func signedIn(t *testing.T, d *dockettest.Docket, user string) *visitor {
	v, link := stranger(t, d), d.In(t).Post(http.StatusCreated, "/api/sign-in-links", JSON{"user": user}).Text("url")
	v.get(link)
	require.Equal(t, "/", v.post(link).path)
	return v
}

func withToken(t *testing.T, d *dockettest.Docket, token string) *visitor {
	v := stranger(t, d)
	v.get("/sign-in")
	require.Equal(t, "/admin", v.post("/sign-in/token", "token", token).path)
	return v
}

var formToken = regexp.MustCompile(`name="csrf" value="([^"]+)"`)

func (v *visitor) do(method, path, body string) answer {
	v.t.Helper()
	if strings.HasPrefix(path, "/") {
		path = v.base + path
	}
	request, err := http.NewRequest(method, path, strings.NewReader(body))
	require.NoError(v.t, err)
	if request.Header = v.header.Clone(); request.Header.Get("Content-Type") == "" {
		request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	}
	response, err := v.client.Do(request)
	require.NoError(v.t, err)
	defer response.Body.Close()
	page, err := io.ReadAll(response.Body)
	require.NoError(v.t, err)
	require.Less(v.t, response.StatusCode, 500, "%s %s", method, path)
	if found := formToken.FindSubmatch(page); found != nil {
		v.csrf = string(found[1])
	}
	document, err := html.Parse(bytes.NewReader(page))
	require.NoError(v.t, err)
	return answer{part{document, v, response.Request.URL}, response.StatusCode, string(page), response.Request.URL.Path, response.Header}
}

func (v *visitor) get(path string) answer {
	v.t.Helper()
	return v.do(http.MethodGet, path, "")
}

// post sends a form of names and values.
func (v *visitor) post(path string, pairs ...string) answer {
	v.t.Helper()
	form := url.Values{"csrf": {v.csrf}}
	for i := 0; i < len(pairs); i += 2 {
		form.Set(pairs[i], pairs[i+1])
	}
	return v.do(http.MethodPost, path, form.Encode())
}

func linkIn(t *testing.T, text, part string) string {
	t.Helper()
	link := regexp.MustCompile(`https?://\S*` + regexp.QuoteMeta(part) + `[^\s>]*`).FindString(text)
	require.NotEmpty(t, link, text)
	return link
}
