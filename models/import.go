package models

import (
	"context"
	"time"

	"gorm.io/gorm/clause"

	"github.com/docket-project/docket/notify"
)

// Import is what an import last brought of a request. It tells a repeat which side has changed since.
// A request that was made here has one only to say that someone was erased from it.
type Import struct {
	RequestID string `gorm:"primaryKey"`
	// Digest is a hash of the request's own fields as they came, and SourceUpdated is their time.
	Digest        string
	SourceUpdated time.Time
	// Revision is the one that the import left the request at.
	Revision int
	// ReadMark is how a site listed the request when its timeline and files were last read whole.
	ReadMark string
	// Erased says that someone was erased from the request, whom its source may still name.
	Erased bool
}

// Brought reports whether an import has brought the request.
func (i Import) Brought() bool { return i.Digest != "" }

// PrepareForImport lets this process's writer on SQLite take more memory, to spare it most of its reads and writes of files.
func (s *Store) PrepareForImport(ctx context.Context) error {
	if s.postgres {
		return nil
	}
	return s.write(ctx).Exec("PRAGMA cache_size = -24000; PRAGMA wal_autocheckpoint = 10000").Error
}

// Imports returns, by request id, what was imported of some requests.
func (s *Store) Imports(ctx context.Context, requestIDs []string) (map[string]Import, error) {
	rows, err := all[Import](s.read(ctx).Where(s.in("request_id", requestIDs)))
	found := make(map[string]Import, len(rows))
	for _, row := range rows {
		found[row.RequestID] = row
	}
	return found, err
}

// PutImports stores what was imported.
func (s *Store) PutImports(ctx context.Context, rows []Import) error {
	return insertAll(s, s.write(ctx).Clauses(clause.OnConflict{UpdateAll: true}), rows)
}

var readMarks = table[[2]string]{"imports", []column[[2]string]{
	text("request_id", func(row *[2]string) string { return row[0] }), text("read_mark", func(row *[2]string) string { return row[1] }),
}}

// MarkImportsRead sets the read marks of some imports, by request id.
func (s *Store) MarkImportsRead(ctx context.Context, marks map[string]string) error {
	var rows [][2]string
	for id, mark := range marks {
		rows = append(rows, [2]string{id, mark})
	}
	return readMarks.update(ctx, s, rows)
}

type erasedUser struct {
	Ref notify.Ref `gorm:"type:text"`
}

// NoteErasure keeps later imports from undoing the erasure of a user from some requests.
func (s *Store) NoteErasure(ctx context.Context, user notify.Ref, requestIDs []string) error {
	if err := insertNew(s.write(ctx), []erasedUser{{user}}); err != nil {
		return err
	}
	rows := make([]Import, len(requestIDs))
	for i, id := range requestIDs {
		rows[i] = Import{RequestID: id, SourceUpdated: s.Now(), Erased: true}
	}
	mark := clause.OnConflict{Columns: []clause.Column{{Name: "request_id"}}, DoUpdates: clause.AssignmentColumns([]string{"erased"})}
	return insertAll(s, s.write(ctx).Clauses(mark), rows)
}

const notStoredAgain = "NOT EXISTS (SELECT 1 FROM entities e WHERE e.ref = erased_users.ref)"

// ErasedUsersAfter pages through those who were erased, and whom the host has not stored again.
func (s *Store) ErasedUsersAfter(ctx context.Context, after notify.Ref, limit int) ([]notify.Ref, error) {
	return refColumn(s.read(ctx).Table("erased_users").Select("ref").Where("ref > ?", after).Where(notStoredAgain).Order("ref").Limit(limit))
}

// AnyErasedUser reports whether anybody has been erased.
func (s *Store) AnyErasedUser(ctx context.Context) (bool, error) {
	return scan[bool](s.read(ctx).Raw("SELECT EXISTS (SELECT 1 FROM erased_users)"))
}

// ErasedUsers returns those of refs who were erased, and whom the host has not stored again.
func (s *Store) ErasedUsers(ctx context.Context, refs []notify.Ref) (map[notify.Ref]bool, error) {
	users, err := refColumn(s.read(ctx).Table("erased_users").Select("ref").Where(s.in("ref", refTexts(refs))).Where(notStoredAgain))
	erased := make(map[notify.Ref]bool, len(users))
	for _, user := range users {
		erased[user] = true
	}
	return erased, err
}
