package models

import "context"

// Property is a named value that Docket remembers about its own installation.
type Property struct {
	Name  string `gorm:"primaryKey"`
	Value string
}

// TableName is the name that the first migration gave it.
func (Property) TableName() string { return "facts" }

// Property returns a property's value, or "".
func (s *Store) Property(ctx context.Context, name string) (string, error) {
	return scan[string](s.read(ctx).Model(&Property{}).Select("value").Where("name = ?", name))
}

// SetProperty stores a property.
func (s *Store) SetProperty(ctx context.Context, name, value string) error {
	return upsert(s.write(ctx), &Property{name, value})
}

// InitProperty stores a property unless it has a value, and returns the one that stands.
func (s *Store) InitProperty(ctx context.Context, name, value string) (string, error) {
	if err := insertNew(s.write(ctx), []Property{{name, value}}); err != nil {
		return "", err
	}
	return s.Property(ctx, name)
}
