package web

import (
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/labstack/echo/v4"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/docket-project/docket/internal/auth"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/internal/testkit/apptest"
	"github.com/docket-project/docket/internal/testkit/pgtest"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

func TestMain(m *testing.M) { pgtest.Main(m) }

// countingProxy returns a URL that leads to a database, and counts the statements that are executed through it.
func countingProxy(t *testing.T, database string, statements *atomic.Int64) string {
	address, err := url.Parse(database)
	require.NoError(t, err)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, listener.Close()) })
	relay := func(client net.Conn, to string) {
		defer client.Close()
		server, err := net.Dial("tcp", to)
		if err != nil {
			return
		}
		defer server.Close()
		go func() { _, _ = io.Copy(client, server) }()
		// Each message but the first begins with its kind. Then comes its length.
		for head := make([]byte, 4); err == nil; head = make([]byte, 5) {
			if _, err = io.ReadFull(io.TeeReader(client, server), head); err == nil {
				if len(head) == 5 && head[0] == 'E' {
					statements.Add(1)
				}
				_, err = io.CopyN(server, client, int64(binary.BigEndian.Uint32(head[len(head)-4:]))-4)
			}
		}
	}
	go func(to string) {
		for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
			go relay(client, to)
		}
	}(address.Host)
	query := address.Query()
	query.Set("sslmode", "disable")
	address.Host, address.RawQuery = listener.Addr().String(), query.Encode()
	return address.String()
}

func TestAListsQueriesGrowNeitherWithItsRowsNorWithItsCommunities(t *testing.T) {
	var statements atomic.Int64
	ctx := t.Context()
	store, err := models.Open(ctx, countingProxy(t, pgtest.URL(t), &statements), "")
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, store.Close()) })
	_, err = store.Migrate(ctx)
	require.NoError(t, err)
	services, router := apptest.New(t, store, ""), echo.New()
	require.NoError(t, Register(router, services))
	as := func(id string) request.Identity {
		who, err := services.Requests.Identify(ctx, auth.User(id))
		require.NoError(t, err)
		return who
	}
	made := 0
	grow := func(to int) {
		for ; made < to; made++ {
			id := fmt.Sprint("n", made)
			_, err := services.Directory.Import(ctx, strings.ReplaceAll(`{"kind": "user", "id": "curator"}
				{"kind": "user", "id": "ID"}
				{"kind": "record", "id": "ID", "owners": ["ID"]}
				{"kind": "community", "id": "ID", "members": [{"user": "curator", "role": "curator"}]}`, "ID", id), nil)
			require.NoError(t, err)
			r, err := services.Requests.Create(ctx, as(id), request.New{Type: "community-submission", Receiver: notify.NewRef("community", id), Topic: notify.NewRef("record", id), Submit: true})
			require.NoError(t, err)
			results, err := services.Requests.ChangeAll(ctx, as("curator"), request.Bulk{IDs: []string{r.ID}, Claim: true, AddLabels: []string{id}})
			require.NoError(t, err)
			require.NoError(t, results[0].Err)
			_, err = services.Requests.AddComment(ctx, as(id), r.ID, "", request.TextComment("Any news?"))
			require.NoError(t, err)
		}
	}
	count := func() int64 {
		cookie, err := services.SignIn().AsUser(ctx, notify.User("curator"))
		require.NoError(t, err)
		call, answer := httptest.NewRequest(http.MethodGet, "/requests", nil), httptest.NewRecorder()
		call.AddCookie(&http.Cookie{Name: sessionCookie, Value: cookie})
		statements.Store(0)
		router.ServeHTTP(answer, call)
		require.Equal(t, made, strings.Count(answer.Body.String(), "1 unread"))
		return statements.Load()
	}
	grow(1)
	few := count()
	t.Logf("%d queries", few)
	require.Positive(t, few)
	grow(pageSize)
	assert.Equal(t, few, count())
}
