package storage

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/docket-project/docket/internal/bundle"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
)

// concurrentReads is how many of a bundle's files are fetched at once.
const concurrentReads = 8

var blobKey = regexp.MustCompile(`^blobs/[\w-]{1,64}(\.[\w-]{1,60}){3}$`)

// file is a manifest's entry.
type file struct {
	Name        string `json:"name"`
	ContentType string `json:"content-type"`
	SHA256      string `json:"sha256"`
	SHA1        string `json:"sha1"`
	ETag        string `json:"s3-etag"`
	AzulETag    string `json:"s3_etag"`
	CRC32C      string `json:"crc32c"`
}

func (f file) read(ctx context.Context, bucket Bucket) (json.RawMessage, error) {
	key := "blobs/" + strings.Join([]string{f.SHA256, f.SHA1, cmp.Or(f.ETag, f.AzulETag), f.CRC32C}, ".")
	if f.Name == "" || !blobKey.MatchString(key) {
		return nil, fault.Invalid("Its entry needs a name, and the checksums sha256, sha1, s3-etag and crc32c.")
	}
	return readJSON(ctx, bucket, key)
}

// readBundle adds the manifest and its JSON files to the event.
func readBundle(ctx context.Context, bucket Bucket, key string, event *bundle.Event) (skipped []Skipped, err error) {
	var files []file
	if event.Manifest, err = readChanged(ctx, bucket, key); err == nil {
		files, err = jsonFiles(event.Manifest)
	}
	if status := fault.Status(err); status != 0 {
		return nil, fault.New(status, "The manifest %s cannot be used. %v", key, err)
	}
	if err != nil {
		return nil, err
	}

	event.Files = map[string]json.RawMessage{}
	shape := event.Shape()
	for batch := range slices.Chunk(files, concurrentReads) {
		contents, errs := make([]json.RawMessage, len(batch)), make([]error, len(batch))
		var reads sync.WaitGroup
		for i, f := range batch {
			reads.Go(func() { contents[i], errs[i] = f.read(ctx, bucket) })
		}
		reads.Wait()
		for i, f := range batch {
			name := freeName(event.Files, f.Name)
			grown := shape.Plus(bundle.FileShape(name, contents[i]))
			switch tooWide := grown.CheckWidth(); {
			case fault.Status(errs[i]) != 0:
				skipped = append(skipped, Skipped{f.Name, errs[i].Error()})
			case errs[i] != nil:
				return nil, errs[i]
			case grown.Bytes > bundle.MaxEventBytes:
				skipped = append(skipped, Skipped{f.Name, fmt.Sprintf("The bundle's JSON would pass the limit of %d bytes.", bundle.MaxEventBytes)})
			case tooWide != nil:
				skipped = append(skipped, Skipped{f.Name, "With it, the bundle would be too large to search. " + tooWide.Error()})
			case name == "":
				skipped = append(skipped, Skipped{f.Name, "Another file has the same name."})
			default:
				event.Files[name], shape = bytes.Clone(contents[i]), grown // without the space that was trimmed
			}
		}
	}
	return skipped, nil
}

func jsonFiles(manifest json.RawMessage) ([]file, error) {
	var content struct {
		Files []file `json:"files"`
	}
	var target any = &content
	if manifest[0] == '[' {
		target = &content.Files
	}
	err := input.JSON(manifest, target)
	return slices.DeleteFunc(content.Files, func(f file) bool { return !strings.HasPrefix(f.ContentType, "application/json") }), err
}

// freeName lets files share a name, by numbering later ones in a way that keeps
// their key in the metadata document. It returns "" if there is no such way.
func freeName(files map[string]json.RawMessage, name string) string {
	if files[name] == nil {
		return name
	}
	stem, ok := strings.CutSuffix(bundle.FileKey(name), "_json")
	for n := len(files); ok; n++ {
		if numbered := fmt.Sprintf("%s_%d.json", stem, n); files[numbered] == nil {
			return numbered
		}
	}
	return ""
}
