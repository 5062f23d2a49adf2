package chat

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/outbound"
	"github.com/docket-project/docket/internal/render"
	"github.com/docket-project/docket/notify"
	"github.com/docket-project/docket/notify/backendtest"
)

const key = "k3yOfTheWebhook0123456789"

// service is a chat service: its backend, and how it reads a post.
type service struct {
	open func(*outbound.Client, Lookup) notify.Backend
	read func(*testing.T, []byte) backendtest.Arrival
}

func inEachService(t *testing.T, test func(*testing.T, service)) {
	for name, s := range map[string]service{Slack: {NewSlack, readSlack}, Mattermost: {NewMattermost, readMattermost}} {
		t.Run(name, func(t *testing.T) { test(t, s) })
	}
}

func (s service) at(url string) notify.Backend {
	return s.open(outbound.New([]netip.Prefix{netip.MustParsePrefix("127.0.0.0/8")}),
		func(context.Context, notify.Ref) (string, error) { return url, nil })
}

func serve(t *testing.T, handle http.HandlerFunc) (hook string) {
	server := httptest.NewServer(handle)
	t.Cleanup(server.Close)
	return server.URL + "/hooks/" + key
}

func (s service) harness(t *testing.T) backendtest.Harness {
	var mu sync.Mutex
	var posts [][]byte
	var down atomic.Bool
	hook := serve(t, func(w http.ResponseWriter, r *http.Request) {
		body, err := io.ReadAll(r.Body)
		if down.Load() || err != nil || r.Header.Get("Content-Type") != "application/json" {
			http.Error(w, "Cannot POST "+r.RequestURI, http.StatusServiceUnavailable)
			return
		}
		mu.Lock()
		defer mu.Unlock()
		posts = append(posts, body)
	})
	return backendtest.Harness{
		Backend: s.at(hook), Secrets: []string{key},
		Outage: func() func() { down.Store(true); return func() { down.Store(false) } },
		Arrived: func() (all []backendtest.Arrival) {
			mu.Lock()
			defer mu.Unlock()
			for _, body := range posts {
				all = append(all, s.read(t, body))
			}
			return all
		},
	}
}

func (s service) post(t *testing.T, markdown string) backendtest.Arrival {
	t.Helper()
	h, m := s.harness(t), backendtest.Message("")
	m.Render = func() (notify.Content, error) { return notify.Content{Markdown: markdown}, nil }
	_, err := h.Backend.Send(t.Context(), m)
	require.NoError(t, err)
	return h.Arrived()[0]
}

func TestConformance(t *testing.T) {
	inEachService(t, func(t *testing.T, s service) { backendtest.Run(t, s.harness) })
}

func retitle(object notify.Object, title string) {
	for name, value := range object {
		if inner, ok := value.(notify.Object); ok {
			retitle(inner, title)
		} else if name == "title" || name == "display_name" {
			object[name] = title
		}
	}
}

func TestTitleInABuiltInTemplateStaysInert(t *testing.T) {
	const name = "community-submission.submit"
	renderer, err := render.New("")
	require.NoError(t, err)
	markdown := func(t *testing.T, title string) string {
		vars := render.Sample(name)
		retitle(vars, title)
		content, err := renderer.Render(render.Query{Names: []string{name}, Backend: Slack}, vars)
		require.NoError(t, err)
		return content.Markdown
	}
	inEachService(t, func(t *testing.T, s service) {
		own := s.post(t, markdown(t, "Harmless")).Active
		require.NotEmpty(t, own, "the template's own link works")
		for _, title := range []string{
			"@channel", "@here, @@all and (@ada)", `\@channel`, "&#64;channel &commat;all", "<!channel> <!here|x> <@U123> <#C123>",
			"[click](https://evil.example)", "![x](https://evil.example/a.png)", "<https://evil.example|click>",
			"x](https://evil.example/@all) [y", "see https://evil.example", "see www.evil.example", "`@all` **R&D** <b>",
		} {
			got := s.post(t, markdown(t, title))
			require.Contains(t, strings.ReplaceAll(got.Text, "\u200b", ""), title)
			require.Equal(t, own, got.Active, title)
		}
	})
}

func TestUnescapedMentionPingsNobodyEither(t *testing.T) {
	inEachService(t, func(t *testing.T, s service) {
		for _, markdown := range []string{"@channel", "**@here**", "<!channel>", "> <@U123>", `\\<!all>`, "&#64;all", "&#x40;all &commat;all", "&#0064;all"} {
			require.Empty(t, s.post(t, markdown).Active, markdown)
		}
	})
}

func TestLongPostIsCutAndKeepsItsLink(t *testing.T) {
	inEachService(t, func(t *testing.T, s service) {
		for _, filler := range []string{"word ", "数", "**a** b ", `\<@`} {
			got := s.post(t, strings.Repeat(filler, 20_000)+"\n\n[Open](https://repo.example/r/1)")
			require.Less(t, len(got.Text), mattermostLimit)
			require.Contains(t, got.Text, "…")
			require.NotContains(t, got.Text, "\ufffd")
			require.Equal(t, []string{"https://repo.example/r/1"}, got.Active)
		}
	})
}

func TestNoPartOfTheKeyReachesTheAttemptLog(t *testing.T) {
	inEachService(t, func(t *testing.T, s service) {
		var padding atomic.Int64
		backend := s.at(serve(t, func(w http.ResponseWriter, r *http.Request) {
			http.Error(w, strings.Repeat(".", int(padding.Load()))+r.RequestURI, http.StatusNotFound)
		}))
		// Some of these put the key across the end of what is kept.
		for n := range int64(80) {
			padding.Store(440 + n)
			receipt, err := backend.Send(t.Context(), backendtest.Message("Hello"))
			require.ErrorContains(t, err, "404")
			require.NotContains(t, fmt.Sprint(receipt, err), key[:4])
		}
	})
}

func TestUnusableHookFailsWithoutShowingIt(t *testing.T) {
	inEachService(t, func(t *testing.T, s service) {
		hook := serve(t, func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) })
		guarded := s.open(outbound.New(nil), func(context.Context, notify.Ref) (string, error) { return hook, nil })
		var causes []notify.Cause
		for _, backend := range []notify.Backend{s.at(hook), s.at(hook + "%zz"), guarded} {
			_, err := backend.Send(t.Context(), backendtest.Message("Hello"))
			var failed *notify.Failure
			require.ErrorAs(t, err, &failed)
			require.NotContains(t, failed.Detail, key)
			causes = append(causes, failed.Cause)
		}
		require.Equal(t, []notify.Cause{notify.CauseConnection, notify.CauseAddress, notify.CauseBlocked}, causes)
	})
}

func TestNothingToPostOrNowhereToPostIt(t *testing.T) {
	inEachService(t, func(t *testing.T, s service) {
		_, err := s.at("").Send(t.Context(), backendtest.Message("Hello"))
		require.ErrorAs(t, err, new(*notify.Skip))

		down := errors.New("the database is down")
		_, err = s.open(outbound.New(nil), func(context.Context, notify.Ref) (string, error) { return "", down }).Send(t.Context(), backendtest.Message("Hello"))
		require.ErrorIs(t, err, down)

		h := s.harness(t)
		_, err = h.Backend.Send(t.Context(), backendtest.Message(" "))
		require.ErrorContains(t, err, "md_body")
		require.Empty(t, h.Arrived())
	})
}
