package doctor

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/docket-project/docket/internal/app"
	"github.com/docket-project/docket/internal/demo"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/internal/secret"
	"github.com/docket-project/docket/internal/upkeep"
	"github.com/docket-project/docket/models"
)

// stored examines the database, the keys to it, and the requests in it.
func (d *Doctor) stored(ctx context.Context) []Finding {
	opening, cancel := context.WithTimeout(ctx, d.Timeout)
	defer cancel()
	store, database := d.open(opening)
	if store == nil {
		return []Finding{database.of("database"), d.keys(ctx, nil, false).of("keys")}
	}
	defer store.Close()
	database = d.schema(opening, store)
	if database.Verdict == Failed && !store.HasSchema(opening) {
		return []Finding{database.of("database"), d.keys(ctx, nil, false).of("keys")}
	}
	current := database.Verdict == OK
	findings := []Finding{database.of("database"), d.keys(ctx, store, current).of("keys")}
	if a, err := d.services(store); err == nil && current {
		findings = append(findings, requests(ctx, a).of("requests"))
	}
	return findings
}

// open returns a store, or nil and the reason.
func (d *Doctor) open(ctx context.Context) (*models.Store, Finding) {
	c, remedy := d.Config, "Check DOCKET_DATABASE_URL, and that Postgres runs and has that database"
	if c.DatabaseURL == "" {
		remedy = "Check DOCKET_DATA, and that this user may write there"
		file, err := os.OpenFile(filepath.Join(c.Data, models.SQLiteFile), os.O_RDWR, 0)
		if errors.Is(err, fs.ErrNotExist) {
			return nil, warned("there is none in "+c.Data+" yet", "docket up makes one; if there should be one, check DOCKET_DATA or DOCKET_DATABASE_URL")
		} else if err != nil {
			return nil, failed(err, remedy)
		}
		_ = file.Close() // nothing was written
	}
	store, err := models.Open(ctx, c.DatabaseURL, c.Data)
	if err != nil {
		return nil, failed(err, remedy)
	}
	return store, Finding{}
}

func (d *Doctor) schema(ctx context.Context, store *models.Store) Finding {
	server, err := store.Server(ctx)
	if err != nil {
		return failed(err, "Check that the database answers queries")
	}
	if store.Pooled() {
		server.Name += ", behind a pooler,"
	}
	if server.ReadOnly {
		return failed(fmt.Errorf("%s takes no writes", server.Name), "Point DOCKET_DATABASE_URL at the primary, not at a replica")
	}
	if err := demo.Check(ctx, d.Config, store); err != nil {
		return failed(err, "To examine the demo, run docket doctor --demo")
	}
	const remedy = "Back up, run docket migrate, and run docket doctor again to check the requests"
	switch pending, err := store.PendingMigrations(ctx); {
	case err != nil:
		return failed(err, "")
	case pending && d.Config.Temporal.Address == "": // docket up migrates by itself
		return warned(server.Name+" answers, and has migrations pending", remedy)
	case pending:
		return failed(fmt.Errorf("%s answers, but has migrations pending", server.Name), remedy)
	}
	return ok("%s answers, and its schema is up to date", server.Name)
}

// keys tries the keys on a database, unless that is nil. If its schema is current, they are tried on every secret.
func (d *Doctor) keys(ctx context.Context, store *models.Store, current bool) Finding {
	c, used := *d.Config, store != nil && store.HasSchema(ctx)
	if _, err := os.Stat(secret.Path(c.Data)); len(c.SecretKey) == 0 && errors.Is(err, fs.ErrNotExist) {
		return noKey(ctx, &upkeep.Service{Store: store}, used, c.Data)
	}
	if c.Demo {
		if err := demo.Configure(&c); err != nil {
			return failed(err, "")
		}
	}
	keys, err := app.Keys(&c)
	if err != nil {
		return failed(err, "")
	}
	fingerprints := strings.Join(keys.Fingerprints(), ", ")
	if !used {
		return ok("those with the fingerprints %s can be used; there is no data to try them on", fingerprints)
	}
	if err := (&upkeep.Service{Store: store, Keys: keys}).TryKeys(ctx, current); err != nil {
		return failed(err, "")
	}
	return ok("those with the fingerprints %s open what is stored", fingerprints)
}

func noKey(ctx context.Context, s *upkeep.Service, used bool, data string) Finding {
	text := "DOCKET_SECRET_KEY is not set, and there is no " + secret.Path(data)
	if used {
		if needed, err := s.NeedsKey(ctx); err != nil {
			return failed(err, "")
		} else if needed {
			return failed(errors.New(text+", but the database was used with a key"), "Set DOCKET_SECRET_KEY to that key, or restore the file")
		}
	}
	return warned(text, "The first start makes that file; several processes need one DOCKET_SECRET_KEY, from openssl rand -hex 32")
}

func requests(ctx context.Context, a *app.App) Finding {
	var items []string
	open, err := a.Requests.EachRefused(ctx, func(r request.Refused) {
		items = append(items, fmt.Sprintf("#%s %s: %s", r.Number, r.ID, r.Reason))
	})
	switch {
	case err != nil:
		return failed(err, "Check that the database answers queries")
	case items == nil:
		return ok("the rules allow the parties of every open one: %d", open)
	}
	f := warned(fmt.Sprintf("%d of %d open ones have parties that today's rules refuse, so no user can accept them", len(items), open),
		"Mend the directory or relax the rule, or have the host decide them")
	f.Items = items
	return f
}
