package coar

import (
	"cmp"
	"context"
	"maps"
	"mime"
	"net/url"
	"path"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/coar/activity"
	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/uri"
	"github.com/docket-project/docket/notify"
)

// resourceOf returns a record's landing page, and the URL of its DOI or else its Handle. The
// parent's DOI leads to the latest version, so it stands in only for that one's own.
func (s *Service) resourceOf(ctx context.Context, r record) (resource activity.Resource, hasDOI bool, err error) {
	resource.ID = uri.Encode(notify.Text(r.body, "links.self_html"))
	doiAt := func(path string) string { return activity.DOIURL(notify.Text(r.body, path)) }
	resource.CiteAs = cmp.Or(doiAt("doi"), doiAt("pids.doi.identifier"))
	if concept := doiAt("parent.pids.doi.identifier"); resource.CiteAs == "" && concept != "" {
		var latest string
		if latest, err = s.latest(ctx, r.versions); latest == r.ID {
			resource.CiteAs = concept
		}
	}
	hasDOI = resource.CiteAs != ""
	handle := directory.NormalHandle(cmp.Or(notify.Text(r.body, "pids.handle.identifier"), notify.Text(r.body, "pids.hdl.identifier")))
	if !hasDOI && handle != "" {
		resource.CiteAs = (&url.URL{Scheme: "https", Host: "hdl.handle.net", Path: "/" + handle}).String()
	}
	return resource, hasDOI, err
}

// contentOf chooses the file that a service should read: the default preview if that is a PDF, else the
// first PDF, else the default preview, else the first file. It returns none if the files are not public.
func contentOf(record notify.Object) (best activity.File) {
	if directory.FilesRestricted(record) {
		return best
	}
	bestRank, preview := -1, notify.Text(record, "files.default_preview")
	entries := entriesOf(record)
	order, _ := notify.Lookup(record, "files.order").([]any)
	order = slices.Clone(order)
	for _, name := range slices.Sorted(maps.Keys(entries)) {
		order = append(order, name)
	}
	for _, item := range order {
		name, _ := item.(string)
		entry, _ := entries[name].(notify.Object)
		file := activity.File{URL: absolute(record, notify.Text(entry, "links.content")), MediaType: mediaTypeOf(name, entry)}
		rank := 0
		if name == preview {
			rank++
		}
		if file.MediaType == "application/pdf" {
			rank += 2
		}
		if rank > bestRank && file.URL != "" && notify.Lookup(entry, "access.hidden") != true {
			best, bestRank = file, rank
		}
	}
	return best
}

// entriesOf returns a record's files by name. InvenioRDM gives them so in a record, and as a list on their own.
func entriesOf(record notify.Object) notify.Object {
	if entries, byName := notify.Lookup(record, "files.entries").(notify.Object); byName {
		return entries
	}
	entries := notify.Object{}
	list, _ := notify.Lookup(record, "files.entries").([]any)
	for _, item := range list {
		entry, _ := item.(notify.Object)
		entries[notify.Text(entry, "key")] = entry
	}
	return entries
}

func mediaTypeOf(name string, entry notify.Object) string {
	for _, given := range []string{notify.Text(entry, "mimetype"), mime.TypeByExtension(path.Ext(name))} {
		if mediaType, _, _ := mime.ParseMediaType(given); strings.Contains(mediaType, "/") {
			return mediaType
		}
	}
	return "application/octet-stream"
}

// absolute returns a link of a record as an HTTP(S) URL, or "". One that is only a path is on the landing page's host.
func absolute(record notify.Object, link string) string {
	if page, err := url.Parse(uri.Encode(notify.Text(record, "links.self_html"))); err == nil && strings.HasPrefix(link, "/") && !strings.HasPrefix(link, "//") {
		link = page.Scheme + "://" + page.Host + link
	}
	if link = uri.Encode(link); directory.NormalPage(link) == "" || len(link) > activity.MaxURI {
		return ""
	}
	return link
}
