package demo

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/docket-project/docket/internal/config"
	"github.com/docket-project/docket/internal/secret"
	"github.com/docket-project/docket/models"
)

// A database serves either the demo or a real installation, for good. Anyone on
// the machine may be the demo's operator, so nothing in its database can be trusted.
const (
	purposeProperty = "purpose"
	purposeDemo     = "demo"
	purposeReal     = "real"
)

// ErrDemo refuses the demo's database to a real installation.
var ErrDemo = errors.New("holds the demo, which only docket up --demo opens")

// Check refuses a database that has the other purpose. It changes nothing, and needs no migration.
func Check(ctx context.Context, c *config.Config, store *models.Store) error {
	if !store.HasSchema(ctx) {
		return nil
	}
	purpose, err := store.Property(ctx, purposeProperty)
	if err != nil || purpose != "" || !c.Demo {
		return errors.Join(err, refusal(c, purpose))
	}
	if unused, err := store.IsUnused(ctx); unused || err != nil {
		return err
	}
	if only, err := holdsOnlySamples(ctx, store); only || err != nil {
		return err
	}
	return refusal(c, purposeReal)
}

// Claim gives a database that has passed [Check] its purpose. Of racing processes, the first decides.
func Claim(ctx context.Context, c *config.Config, store *models.Store) error {
	wanted := purposeReal
	if c.Demo {
		wanted = purposeDemo
	}
	purpose, err := store.InitProperty(ctx, purposeProperty, wanted)
	return errors.Join(err, refusal(c, purpose))
}

func refusal(c *config.Config, purpose string) error {
	place, setting := "the data folder "+c.Data, "DOCKET_DATA to a new folder"
	if c.DatabaseURL != "" {
		place, setting = "this database", "DOCKET_DATABASE_URL to a new database"
	}
	switch {
	case c.Demo && purpose == purposeReal:
		return fmt.Errorf("%s holds a real installation, whose users the demo would overwrite; for the demo, set %s", place, setting)
	case !c.Demo && purpose == purposeDemo:
		return fmt.Errorf("%s %w; for a real installation, set %s", place, ErrDemo, setting)
	}
	return nil
}

// Configure turns settings, which may be those of a real installation, into the demo's.
func Configure(c *config.Config) error {
	if c.Storage.SQSURL != "" {
		return errors.New("the demo would take a real installation's events off their queue; unset DOCKET_SQS_URL")
	}
	if c.PASS.CoreURL != "" {
		return errors.New("the demo would read a real PASS's submissions; unset DOCKET_PASS_CORE_URL and DOCKET_PASS_SQS_URL")
	}
	if c.Mail.IMAPURL != "" {
		return errors.New("the demo would take a real installation's bounces and replies from their mailbox; unset DOCKET_IMAP_URL")
	}
	c.Host.StaffGroup = Staff
	if len(c.SecretKey) == 0 {
		key, err := secret.KeyFile(secret.Path(c.Data))
		if err != nil {
			return fmt.Errorf("%w; set DOCKET_DATA to a writable folder", err)
		}
		c.SecretKey = []string{key}
	}
	// With a key of its own, no link that the demo signs works for a real user with the same id.
	var own []string
	for _, key := range c.SecretKey {
		own = append(own, secret.Hash(purposeDemo, strings.TrimSpace(key)))
	}
	c.SecretKey = append(own, c.SecretKey...)
	return nil
}

func tokenFile(c *config.Config) string { return filepath.Join(c.Data, "demo.token") }

// Token returns the demo's admin token. It is kept, so that each start can print a line that works.
func Token(c *config.Config) (string, error) {
	token, err := secret.KeyFile(tokenFile(c))
	return strings.TrimSpace(token), err
}
