package upkeep

import (
	"context"
	"path"
	"strings"

	"github.com/docket-project/docket/internal/attachment"
)

// eraseFromFiles deletes the person's uploads, and takes them out of the names of other people's.
func (s *Service) eraseFromFiles(ctx context.Context, p person, inRequest map[string]person) error {
	if err := s.Store.RemoveFilesBy(ctx, p.refs()); err != nil {
		return err
	}
	for id, there := range inRequest {
		files, err := s.Store.FilesOf(ctx, id)
		for i := 0; i < len(files) && err == nil; i++ {
			f := &files[i]
			if name := there.fileName(f.Name); name != f.Name {
				f.Name, f.Key = name, attachment.NewKey(name)
				_, err = s.Store.UpdateFile(ctx, f)
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

var wordJoiners = strings.NewReplacer("_", " ", "-", " ", ".", " ")

// fileName erases the person from a file's name, in which words are often joined by something other than a space.
func (p person) fileName(name string) string {
	ending := path.Ext(name)
	stem := p.text(strings.TrimSuffix(name, ending))
	if spaced := wordJoiners.Replace(stem); p.text(spaced) != spaced {
		stem = p.text(spaced)
	}
	return p.text(stem + ending)
}
