package storage

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"strings"
)

// folder reads through an os.Root, which no key or symbolic link can leave.
type folder struct{ root *os.Root }

func openFolder(dir string) (Bucket, error) {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return nil, fmt.Errorf("open the bundle folder: %w", err)
	}
	return folder{root}, nil
}

func (folder) Name() string { return "" }

func (f folder) Close() error { return f.root.Close() }

func (f folder) Get(_ context.Context, key string) (io.ReadCloser, error) {
	file, err := f.root.FS().Open(key)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, ErrNotFound
	}
	return file, err
}

func (f folder) List(_ context.Context, prefix string) ([]string, error) {
	dir, start := path.Split(prefix)
	entries, err := fs.ReadDir(f.root.FS(), path.Clean(dir))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	var keys []string
	for _, entry := range entries {
		if !entry.IsDir() && strings.HasPrefix(entry.Name(), start) {
			keys = append(keys, dir+entry.Name())
		}
	}
	return keys, nil
}
