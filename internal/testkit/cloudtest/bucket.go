package cloudtest

import (
	"crypto/md5"
	"crypto/sha1"
	"crypto/sha256"
	"encoding/xml"
	"fmt"
	"hash/crc32"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
)

// pageSize is small, so that every listing of a few keys is paged.
const pageSize = 2

// Bucket is one bucket, served both as S3 and as Google Storage.
type Bucket struct {
	Name string
	// S3URL and GCSURL are locations for storage.Open.
	S3URL, GCSURL string
	// Denied makes every call fail, in a way that the clients do not retry.
	Denied atomic.Bool
	// Missing makes the bucket itself unknown. Archived has S3 refuse to read the objects that exist.
	Missing, Archived atomic.Bool
	// SlowDowns is how many of the next writes S3 turns away as too fast.
	SlowDowns atomic.Int32

	mu      sync.Mutex
	objects map[string][]byte
}

// NewBucket serves an empty bucket until the test ends.
func NewBucket(t testing.TB, name string) *Bucket {
	t.Helper()
	b := &Bucket{Name: name, objects: map[string][]byte{}}
	routes := http.NewServeMux()
	routes.HandleFunc("GET /"+name, b.serveS3)
	routes.HandleFunc("GET /"+name+"/{key...}", b.serveS3)
	routes.HandleFunc("PUT /"+name+"/{key...}", b.writeS3)
	routes.HandleFunc("DELETE /"+name+"/{key...}", b.writeS3)
	routes.HandleFunc("GET /storage/v1/b/"+name+"/o", b.serveGCS)
	routes.HandleFunc("GET /storage/v1/b/"+name+"/o/{key...}", b.serveGCS)
	server := httptest.NewServer(routes)
	t.Cleanup(server.Close)
	b.S3URL = "s3://" + name + "?region=us-east-1&endpoint=" + server.URL
	b.GCSURL = "gs://" + name + "?endpoint=" + server.URL
	return b
}

// Put stores an object.
func (b *Bucket) Put(key string, content []byte) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.objects[key] = content
}

// Remove deletes an object.
func (b *Bucket) Remove(key string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	delete(b.objects, key)
}

// Keys returns the keys of all objects, in order.
func (b *Bucket) Keys() []string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return slices.Sorted(maps.Keys(b.objects))
}

// File is one file of a bundle. Its ContentType defaults to JSON.
type File struct{ Name, ContentType, Content string }

// BundleObjects returns a bundle's manifest and blobs, by key.
func BundleObjects(uuid, version string, files ...File) map[string][]byte {
	objects, entries := map[string][]byte{}, []object{}
	for _, f := range files {
		if f.ContentType == "" {
			f.ContentType = "application/json"
		}
		content := []byte(f.Content)
		sums := strings.Fields(fmt.Sprintf("%x %x %x %08x", sha256.Sum256(content), sha1.Sum(content), md5.Sum(content),
			crc32.Checksum(content, crc32.MakeTable(crc32.Castagnoli))))
		objects["blobs/"+strings.Join(sums, ".")] = content
		entries = append(entries, object{
			"name": f.Name, "content-type": f.ContentType, "size": len(content),
			"sha256": sums[0], "sha1": sums[1], "s3-etag": sums[2], "crc32c": sums[3],
		})
	}
	objects["bundles/"+uuid+"."+version] = encode(object{"version": version, "files": entries})
	return objects
}

// PutBundle stores a bundle, and returns its manifest's key.
func (b *Bucket) PutBundle(uuid, version string, files ...File) string {
	for key, content := range BundleObjects(uuid, version, files...) {
		b.Put(key, content)
	}
	return "bundles/" + uuid + "." + version
}

func (b *Bucket) get(key string) ([]byte, bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	content, ok := b.objects[key]
	return content, ok
}

// page returns the keys that follow after, and the token for the next page.
func (b *Bucket) page(r *http.Request, after string) (keys []string, next string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	delimiter := r.FormValue("delimiter")
	for _, key := range slices.Sorted(maps.Keys(b.objects)) {
		rest, ok := strings.CutPrefix(key, r.FormValue("prefix"))
		if !ok || key <= after || delimiter != "" && strings.Contains(rest, delimiter) {
			continue
		}
		if len(keys) == pageSize {
			return keys, keys[pageSize-1]
		}
		keys = append(keys, key)
	}
	return keys, ""
}

func (b *Bucket) serveS3(w http.ResponseWriter, r *http.Request) {
	switch content, found := b.get(r.PathValue("key")); {
	case b.Denied.Load() || !signed(r):
		answer(w, http.StatusForbidden, "application/xml", []byte("<Error><Code>AccessDenied</Code></Error>"))
	case b.Missing.Load():
		answer(w, http.StatusNotFound, "application/xml", []byte("<Error><Code>NoSuchBucket</Code></Error>"))
	case found && b.Archived.Load():
		answer(w, http.StatusForbidden, "application/xml", []byte("<Error><Code>InvalidObjectState</Code></Error>"))
	case r.PathValue("key") == "":
		type entry struct{ Key string }
		var listing struct {
			XMLName               xml.Name `xml:"ListBucketResult"`
			IsTruncated           bool
			NextContinuationToken string `xml:",omitempty"`
			Contents              []entry
		}
		keys, next := b.page(r, r.FormValue("continuation-token"))
		listing.IsTruncated, listing.NextContinuationToken = next != "", next
		for _, key := range keys {
			listing.Contents = append(listing.Contents, entry{key})
		}
		_ = xml.NewEncoder(w).Encode(listing)
	case found:
		answer(w, http.StatusOK, "application/octet-stream", content)
	default:
		answer(w, http.StatusNotFound, "application/xml", []byte("<Error><Code>NoSuchKey</Code></Error>"))
	}
}

// writeS3 stores or deletes an object. As S3 does, it needs the length first and checks the signed hash.
func (b *Bucket) writeS3(w http.ResponseWriter, r *http.Request) {
	refuse := func(status int, code string) {
		answer(w, status, "application/xml", []byte("<Error><Code>"+code+"</Code></Error>"))
	}
	switch content, err := io.ReadAll(r.Body); {
	case b.Denied.Load() || !signed(r):
		refuse(http.StatusForbidden, "AccessDenied")
	case b.SlowDowns.Load() > 0:
		b.SlowDowns.Add(-1)
		refuse(http.StatusServiceUnavailable, "SlowDown")
	case r.ContentLength < 0:
		refuse(http.StatusLengthRequired, "MissingContentLength")
	case err != nil:
		refuse(http.StatusBadRequest, "IncompleteBody")
	case r.Header.Get("X-Amz-Content-Sha256") != fmt.Sprintf("%x", sha256.Sum256(content)):
		refuse(http.StatusBadRequest, "XAmzContentSHA256Mismatch")
	case r.Method == http.MethodPut:
		b.Put(r.PathValue("key"), content)
	default:
		b.Remove(r.PathValue("key"))
		w.WriteHeader(http.StatusNoContent)
	}
}

func (b *Bucket) serveGCS(w http.ResponseWriter, r *http.Request) {
	refuse := func(status int) {
		answer(w, status, "application/json", encode(object{"error": object{"code": status, "message": http.StatusText(status)}}))
	}
	switch content, found := b.get(r.PathValue("key")); {
	case b.Denied.Load() || r.Header.Get("Authorization") != "": // no credentials may be sent here
		refuse(http.StatusForbidden)
	case b.Missing.Load():
		answer(w, http.StatusNotFound, "application/json", encode(object{"error": object{"code": http.StatusNotFound, "message": "The specified bucket does not exist."}}))
	case r.PathValue("key") == "":
		keys, next := b.page(r, r.FormValue("pageToken"))
		items := []object{}
		for _, key := range keys {
			items = append(items, object{"bucket": b.Name, "name": key})
		}
		answer(w, http.StatusOK, "application/json", encode(object{"items": items, "nextPageToken": next}))
	case found:
		w.Header().Set("X-Goog-Generation", "1")
		w.Header().Set("X-Goog-Metageneration", "1")
		answer(w, http.StatusOK, "application/octet-stream", content)
	default:
		refuse(http.StatusNotFound)
	}
}
