package models

import "context"

// Fact is a named value that Docket remembers about its own installation.
type Fact struct {
	Name  string `gorm:"primaryKey"`
	Value string
}

// Fact returns a fact's value, or "".
func (s *Store) Fact(ctx context.Context, name string) (string, error) {
	return scan[string](s.read(ctx).Model(&Fact{}).Select("value").Where("name = ?", name))
}

// SetFact stores a fact.
func (s *Store) SetFact(ctx context.Context, name, value string) error {
	return upsert(s.write(ctx), &Fact{name, value})
}

// SettleFact stores a fact unless it has a value, and returns the one that stands.
func (s *Store) SettleFact(ctx context.Context, name, value string) (string, error) {
	if err := insertNew(s.write(ctx), []Fact{{name, value}}); err != nil {
		return "", err
	}
	return s.Fact(ctx, name)
}
