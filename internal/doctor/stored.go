package doctor

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/docket-project/docket/internal/app"
	"github.com/docket-project/docket/internal/config"
	"github.com/docket-project/docket/internal/demo"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/internal/secret"
	"github.com/docket-project/docket/internal/upkeep"
	"github.com/docket-project/docket/models"
)

// stored examines the database, the keys to it, and the requests in it.
func (d *Doctor) stored(ctx context.Context) []Finding {
	brief, cancel := context.WithTimeout(ctx, d.Timeout)
	defer cancel()
	store, database := d.open(brief)
	if store == nil {
		return []Finding{database.of("database"), d.keys(brief, nil, false).of("keys")}
	}
	defer store.Close()
	database, readable := d.schema(brief, store)
	current, tried := database.Verdict == OK, store
	if !readable {
		tried = nil
	}
	findings := []Finding{database.of("database"), d.keys(brief, tried, current).of("keys")}
	if brief.Err() != nil {
		time.Sleep(time.Second) // the driver is cancelling its query, and PgBouncer 1.18 can die if that breaks off
	} else if a, err := d.services(store); err == nil && current {
		findings = append(findings, requests(ctx, a).of("requests"))
	}
	return findings
}

var errBadURL = errors.New("it was not tried, since the database's URL is malformed")

// writable opens a file for writing, and writes nothing.
func writable(name string) error {
	file, err := os.OpenFile(name, os.O_RDWR, 0)
	if err != nil {
		return err
	}
	return file.Close()
}

// open returns a store, or nil and the reason.
func (d *Doctor) open(ctx context.Context) (*models.Store, Finding) {
	c, remedy := d.Config, "Check DOCKET_DATABASE_URL, and that Postgres runs and has that database, in UTF-8"
	if c.DatabaseURL == "" {
		file := filepath.Join(c.Data, models.SQLiteFile)
		if info, err := os.Stat(file); errors.Is(err, fs.ErrNotExist) || err == nil && info.Size() == 0 {
			return nil, warned("there is none in "+c.Data+" yet",
				"docket up makes one if it may write there; if there should be one, check DOCKET_DATA or DOCKET_DATABASE_URL")
		}
		if err := writable(file); err != nil {
			return nil, failed(err, "Check DOCKET_DATA, and that this user may write there")
		}
		remedy = "Check that this user may write in DOCKET_DATA; if the file is damaged, restore a backup"
	} else if !config.IsPostgresURL(c.DatabaseURL) {
		return nil, failed(errBadURL, "")
	}
	store, err := models.Open(ctx, c.DatabaseURL, c.Data)
	if err != nil {
		return nil, failed(err, remedy)
	}
	return store, Finding{}
}

const unanswered = "Check that the database is sound and not locked, or raise --timeout"

// schema also reports whether the database is this installation's, and can be read.
func (d *Doctor) schema(ctx context.Context, store *models.Store) (f Finding, readable bool) {
	server, err := store.Server(ctx)
	if store.Pooled() {
		server.Name += ", behind a pooler,"
	}
	switch {
	case err != nil:
		return failed(err, unanswered), false
	case server.ReadOnly:
		return failed(fmt.Errorf("%s takes no writes", server.Name), "Point DOCKET_DATABASE_URL at the primary, not at a replica"), false
	case !server.MayUse:
		return failed(fmt.Errorf("%s does not let this role read and write Docket's tables", server.Name), "Connect as the role that owns them"), false
	}
	if err := demo.Check(ctx, d.Config, store); errors.Is(err, demo.ErrDemo) {
		return failed(err, "To examine the demo, run docket doctor --demo"), false
	} else if err != nil {
		return failed(err, ""), false
	}
	const remedy = "Back up, run docket migrate, and run docket doctor again to check the requests"
	switch pending, err := store.PendingMigrations(ctx); {
	case ctx.Err() != nil:
		return failed(ctx.Err(), unanswered), false
	case err != nil:
		return failed(err, ""), false
	case pending && !server.MayCreate:
		return failed(fmt.Errorf("%s has migrations pending, and does not let this role create tables", server.Name), "Make the role the database's owner"), true
	case pending && d.Config.Temporal.Address == "": // docket up migrates by itself
		return warned(server.Name+" answers, and has migrations pending", remedy), true
	case pending:
		return failed(fmt.Errorf("%s answers, but has migrations pending", server.Name), remedy), true
	}
	return ok("%s answers, and its schema is up to date", server.Name), true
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
	if err != nil && len(c.SecretKey) == 0 {
		return failed(errors.New(secret.Path(c.Data)+" cannot be read, or holds no key"), "Check its owner, or restore it from a backup")
	} else if err != nil {
		return failed(err, "")
	}
	fingerprints := strings.Join(keys.Fingerprints(), ", ")
	if !used {
		return ok("those with the fingerprints %s are well formed; they were not tried on any data", fingerprints)
	}
	if err := (&upkeep.Service{Store: store, Keys: keys}).TryKeys(ctx, current); err != nil && ctx.Err() != nil {
		return failed(ctx.Err(), unanswered)
	} else if err != nil {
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
		return failed(err, unanswered)
	case items == nil:
		return ok("the rules allow the parties of every open one: %d", open)
	}
	f := warned(fmt.Sprintf("%d of %d open ones have parties that today's rules refuse, so no user can accept them", len(items), open),
		"Mend the directory or relax the rule, or have the host decide them")
	f.Items = items
	return f
}
