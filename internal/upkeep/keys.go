package upkeep

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/docket-project/docket/internal/secret"
	"github.com/docket-project/docket/models"
)

const (
	// canary names a sealed value that every installation has, even one with no secrets yet.
	canary = "canary"
	// unrecorded stands for the keys of versions that kept no record of them.
	unrecorded = "unrecorded"

	// A key's record is keyInUse, then the time when a start first lacked it, then keyRetired.
	keyInUse, keyRetired = "in use", "retired"
	// keyGrace is how long a process that has not been restarted may go on using a dropped key.
	keyGrace = 24 * time.Hour
)

// CheckKeys refuses keys that cannot open what the database holds, and says what is missing.
//
// Each start records the fingerprints of its keys. Only a start that lacks a recorded
// key reads the encrypted values, and only until that key has not been needed for [keyGrace].
func (s *Service) CheckKeys(ctx context.Context) error {
	sealed, err := s.Store.InitProperty(ctx, canary, s.Keys.Seal(canary))
	if err != nil {
		return err
	}
	records, missing, err := s.keyRecords(ctx)
	if err != nil {
		return err
	}
	if _, wrong := s.Keys.Open(sealed); wrong != nil || len(missing) > 0 {
		if err := s.refuseKeys(ctx, sealed, missing, true); err != nil {
			return err
		}
	}
	return s.recordKeys(ctx, records, missing)
}

// TryKeys is [Service.CheckKeys] without its records. It tries every stored
// secret, or else only the check value, which each version's schema has.
func (s *Service) TryKeys(ctx context.Context, every bool) error {
	sealed, err := s.Store.Property(ctx, canary)
	if err != nil {
		return err
	}
	_, missing, err := s.keyRecords(ctx)
	if err != nil {
		return err
	}
	return s.refuseKeys(ctx, cmp.Or(sealed, s.Keys.Seal(canary)), missing, every)
}

// NeedsKey reports whether a process has ever run on the database, and so has tied it to a key.
func (s *Service) NeedsKey(ctx context.Context) (bool, error) {
	sealed, err := s.Store.Property(ctx, canary)
	return sealed != "", err
}

// keyRecords also returns the recorded keys that this process lacks.
func (s *Service) keyRecords(ctx context.Context) (records map[string]string, missing []string, err error) {
	if records, err = s.Store.KeyRecords(ctx); err != nil {
		return nil, nil, err
	}
	if records[unrecorded] == "" {
		records[unrecorded] = keyInUse
	}
	return records, slices.DeleteFunc(slices.Sorted(maps.Keys(records)), func(key string) bool {
		return records[key] == keyRetired || slices.Contains(s.Keys.Fingerprints(), key)
	}), nil
}

// refuseKeys fails if the check value does not open or, with every, if any stored secret does not.
func (s *Service) refuseKeys(ctx context.Context, sealed string, missing []string, every bool) (err error) {
	var needs []string
	if every {
		if needs, err = s.unreadable(ctx); err != nil {
			return err
		}
	}
	if _, wrong := s.Keys.Open(sealed); wrong != nil {
		needs = append(needs, "the database's own check value, and probably the links in mail that was sent")
	}
	if needs != nil {
		return s.missingKeyError(missing, needs)
	}
	return nil
}

// recordKeys notes the keys of a start that needs none of the missing ones.
func (s *Service) recordKeys(ctx context.Context, records map[string]string, missing []string) error {
	changes, now := map[string]string{}, s.Store.Now()
	for _, key := range s.Keys.Fingerprints() {
		if records[key] != keyInUse {
			changes[key] = keyInUse
		}
	}
	for _, key := range missing {
		if since, err := time.Parse(time.RFC3339, records[key]); err != nil {
			changes[key] = now.Format(time.RFC3339)
		} else if now.Sub(since) > keyGrace {
			changes[key] = keyRetired
		}
	}
	for key, note := range changes {
		if err := s.Store.SetKeyRecord(ctx, key, note); err != nil {
			return err
		}
	}
	return nil
}

// unreadable describes, for each table, the values that no key opens and that are not given up.
func (s *Service) unreadable(ctx context.Context) (needs []string, err error) {
	const shown = 3
	counts, examples := map[string]int{}, map[string][]string{}
	err = s.eachSealed(ctx, func(table models.SealedTable, value models.SealedValue) error {
		if _, err := s.Keys.Open(value.Sealed); errors.Is(err, secret.ErrInvalid) {
			if counts[table.Name]++; counts[table.Name] <= shown {
				examples[table.Name] = append(examples[table.Name], value.ID)
			}
		}
		return nil
	})
	for _, table := range slices.Sorted(maps.Keys(counts)) {
		needs = append(needs, fmt.Sprintf("%d in the table %s, such as %.40q", counts[table], table, examples[table]))
	}
	return needs, err
}

func (s *Service) missingKeyError(missing, needs []string) error {
	which := "It is from before Docket recorded its keys"
	if named := slices.DeleteFunc(missing, func(key string) bool { return key == unrecorded }); len(named) > 0 {
		which = "Docket has also run with " + strings.Join(named, ", ")
	}
	return fmt.Errorf(`stored data was encrypted with another key, which DOCKET_SECRET_KEY lacks. It is needed for:
- %s
This process has the keys with the fingerprints %s. %s. To see a key's: printf %%s "$key" | sha256sum | cut -c1-8
Add that key to DOCKET_SECRET_KEY, after a comma, and give every process the same DOCKET_SECRET_KEY. If none was ever set, it is in secret.key in the data folder of the first process that ran.
If it is lost for good, run docket rotate-key --abandon-lost-keys, and set again the secrets that this lists`,
		strings.Join(needs, "\n- "), strings.Join(s.Keys.Fingerprints(), ", "), which)
}
