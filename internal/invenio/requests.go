package invenio

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"slices"

	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/notify"
)

// Without its slash, this path is a redirect, and costs another call.
const requestsPath = "/requests/"

// Newest returns some of the newest requests, and counts all.
func (s *Site) Newest(ctx context.Context) (hits []Hit, total int, err error) {
	p, err := s.search(ctx, requestsPath, nil, "sort", "newest")
	return p.Hits.Hits, p.Hits.Total, err
}

// Requests gives every request once, oldest first, some at a time and without its timeline.
func (s *Site) Requests(ctx context.Context, each func([]Hit) error) error {
	return s.walk(ctx, requestsPath, nil, each)
}

// Attachment is a file of a comment, as expand=1 describes it.
type Attachment struct {
	ID        string     `json:"file_id"`
	Key       string     `json:"key"`
	Name      string     `json:"original_filename"`
	Size      int        `json:"size"`
	MIMEType  string     `json:"mimetype"`
	Created   input.Time `json:"created"`
	CommentID string     `json:"-"`
}

// ErrRequestGone says that the site no longer has a request which it has listed.
var ErrRequestGone = errors.New("the site no longer has the request")

// Timeline returns a request's events, each with all its replies as its children, and their files.
func (s *Site) Timeline(ctx context.Context, requestID string) ([]notify.Object, []Attachment, error) {
	path := requestsPath + url.PathEscape(requestID)
	events, files, err := s.timeline(ctx, path)
	if !IsGone(err) {
		return events, files, err
	}
	// Only the route may be missing, or one comment.
	if _, own := s.get(ctx, path, nil, false); IsGone(own) {
		return nil, nil, ErrRequestGone
	} else if own != nil {
		return nil, nil, own
	}
	return nil, nil, fmt.Errorf("%w, though it has the request", err)
}

func (s *Site) timeline(ctx context.Context, path string) (events []notify.Object, files []Attachment, err error) {
	hits, err := s.thread(ctx, path+"/timeline")
	if err != nil {
		return nil, nil, err
	}
	read := func(hit Hit) (event notify.Object, err error) {
		var known struct{ Expanded struct{ Files []Attachment } }
		if err := json.Unmarshal(hit.JSON, &known); err != nil {
			return nil, fmt.Errorf("the files of the event %.40q cannot be read: %w", hit.ID, err)
		}
		for _, file := range known.Expanded.Files {
			file.CommentID = hit.ID
			files = append(files, file)
		}
		event, err = input.Object(string(hit.JSON))
		delete(event, "expanded")
		delete(event, "links")
		return event, err
	}
	events = make([]notify.Object, len(hits))
	for i, hit := range hits {
		var preview struct {
			Children []Hit
			Count    int `json:"children_count"`
		}
		if err := json.Unmarshal(hit.JSON, &preview); err != nil {
			return nil, nil, fmt.Errorf("the replies to the event %.40q cannot be read: %w", hit.ID, err)
		}
		if preview.Count > len(preview.Children) {
			if preview.Children, err = s.thread(ctx, path+"/comments/"+url.PathEscape(hit.ID)+"/replies"); err != nil {
				return nil, nil, err
			}
			slices.Reverse(preview.Children)
		}
		children := make([]notify.Object, len(preview.Children))
		for j, child := range preview.Children {
			if children[j], err = read(child); err != nil {
				return nil, nil, err
			}
		}
		if events[i], err = read(hit); err != nil {
			return nil, nil, err
		}
		events[i]["children"] = children
	}
	return events, files, nil
}

// thread reads a timeline, or a comment's replies.
func (s *Site) thread(ctx context.Context, path string) (hits []Hit, err error) {
	size := 0
	err = s.walk(ctx, path, url.Values{"expand": {"1"}}, func(some []Hit) error {
		for _, hit := range some {
			if size += len(hit.JSON); size > MaxAnswer {
				return fmt.Errorf("%s: it is larger than %d MiB", path, MaxAnswer>>20)
			}
		}
		hits = append(hits, some...)
		return nil
	})
	slices.SortStableFunc(hits, func(a, b Hit) int { return a.Created.Compare(b.Created) })
	return hits, err
}

// File returns an attachment's content.
func (s *Site) File(ctx context.Context, requestID string, file Attachment) ([]byte, error) {
	content, err := s.get(ctx, requestsPath+url.PathEscape(requestID)+"/files/"+url.PathEscape(file.Key)+"/content", nil, true)
	if err == nil && len(content) != file.Size {
		return nil, fmt.Errorf("the site sent %d bytes of the file %.80q, which has %d", len(content), file.Key, file.Size)
	}
	return content, err
}

// RoleLists names, by request type, the list in which a community keeps the role that such a request would give.
var RoleLists = map[string]string{"community-invitation": "invitations", "community-membership-request": "membership-requests"}

// Roles returns, by request id, the roles that a community's open requests of a type would give.
func (s *Site) Roles(ctx context.Context, communityID, requestType string) (map[string]string, error) {
	hits, err := s.collect(ctx, "/communities/"+url.PathEscape(communityID)+"/"+RoleLists[requestType], url.Values{"is_open": {"true"}})
	roles := map[string]string{}
	for i := 0; i < len(hits) && err == nil; i++ {
		var pending struct {
			Role    string
			Request struct{ ID string }
		}
		err = json.Unmarshal(hits[i].JSON, &pending)
		roles[pending.Request.ID] = pending.Role
	}
	return roles, err
}
