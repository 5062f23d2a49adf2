package inveniotest

import (
	"cmp"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"time"
)

const previewedReplies = 5

func (r *Request) isOpen() bool { return r.Fields["status"] == "submitted" }

// Show returns a request as the API does.
func (s *Site) Show(r *Request) Object {
	self := s.Links + "/api/requests/" + r.ID
	shown := Object{
		"id": r.ID, "created": Date(r.Created), "updated": Date(r.Created), "revision_id": 2, "title": "", "expires_at": nil, "is_expired": false,
		"is_open": r.isOpen(), "is_closed": !r.isOpen() && r.Fields["status"] != "created",
		"links": Object{"self": self, "timeline": self + "/timeline", "comments": self + "/comments", "actions": Object{}},
	}
	maps.Copy(shown, r.Fields)
	if s.Older {
		return shown
	}
	activity, _ := time.Parse(time.RFC3339, shown["updated"].(string))
	shown["last_reply"], shown["files"] = nil, Object{"enabled": true}
	for _, e := range r.Events {
		if e.Type == "C" {
			shown["last_reply"] = Object{"id": e.ID, "type": "C", "created_by": e.CreatedBy, "created": Date(e.Created), "permissions": Object{}}
			activity = slices.MaxFunc([]time.Time{activity, e.Created}, time.Time.Compare)
		}
	}
	shown["last_activity_at"] = Date(activity)
	return shown
}

func (s *Site) listRequests(w http.ResponseWriter, r *http.Request) {
	documents := make([]document, len(s.Requests))
	s.byID = make(map[string]*Request, len(s.Requests))
	for i, request := range s.Requests {
		documents[i], s.byID[request.ID] = document{request.ID, request.Created, func() Object { return s.Show(request) }}, request
	}
	s.list(w, r, documents, r.URL.Query().Get("q"), "newest")
}

// request finds one among those that the last search saw, or else among all.
func (s *Site) request(w http.ResponseWriter, r *http.Request) *Request {
	if found := s.byID[r.PathValue("id")]; found != nil && s.Before == nil {
		return found
	}
	for _, request := range s.Requests {
		if request.ID == r.PathValue("id") {
			return request
		}
	}
	refuse(w, http.StatusNotFound, "Not found.")
	return nil
}

func (s *Site) sendRequest(w http.ResponseWriter, r *http.Request) {
	if request := s.request(w, r); request != nil {
		answer(w, http.StatusOK, s.Show(request))
	}
}

func (s *Site) showEvent(r *Request, e *Event, expand bool) Object {
	self := s.Links + "/api/requests/" + r.ID
	shown := Object{
		"id": e.ID, "type": e.Type, "created": Date(e.Created), "updated": Date(cmp.Or(e.Updated, e.Created)), "revision_id": max(e.Revision, 1),
		"created_by": e.CreatedBy, "payload": maps.Clone(e.Payload), "links": Object{"self": self + "/comments/" + e.ID},
		"permissions": Object{"can_update_comment": true, "can_delete_comment": true},
	}
	if s.Older {
		return shown
	}
	if shown["parent_id"] = nil; e.ParentID != "" {
		shown["parent_id"] = e.ParentID
	}
	listed, described := []Object{}, []Object{}
	for _, f := range e.Files {
		listed = append(listed, Object{"file_id": f.ID})
		described = append(described, Object{
			"file_id": f.ID, "key": f.Key, "original_filename": f.Name, "size": len(f.Content), "mimetype": f.MIMEType,
			"created": Date(e.Created), "links": Object{"content": self + "/files/" + url.PathEscape(f.Key) + "/content"},
		})
	}
	if e.Type == "C" {
		shown["payload"].(Object)["files"] = listed
	}
	if expand {
		expanded := Object{"created_by": Object{"id": e.CreatedBy.ID}}
		if shown["expanded"] = expanded; len(described) > 0 {
			expanded["files"] = described
		}
	}
	return shown
}

func (s *Site) listEvents(w http.ResponseWriter, r *http.Request) {
	request := s.request(w, r)
	if request == nil {
		return
	}
	expand := r.URL.Query().Get("expand") == "1"
	var documents []document
	for _, e := range request.Events {
		if e.ParentID != r.PathValue("parent") {
			continue
		}
		documents = append(documents, document{e.ID, e.Created, func() Object {
			hit, children, count := s.showEvent(request, e, expand), []Object{}, 0
			for _, reply := range slices.Backward(request.Events) {
				if reply.ParentID == e.ID {
					if count++; count <= previewedReplies {
						children = append(children, s.showEvent(request, reply, expand))
					}
				}
			}
			if !s.Older {
				hit["children"], hit["children_count"] = children, count
			}
			return hit
		}})
	}
	s.list(w, r, documents, r.URL.Query().Get("q"), "oldest")
}

func (s *Site) sendFile(w http.ResponseWriter, r *http.Request) {
	request := s.request(w, r)
	if request == nil {
		return
	}
	for _, e := range request.Events {
		for _, f := range e.Files {
			switch {
			case f.Key != r.PathValue("key"):
				continue
			case s.Bucket != "":
				http.Redirect(w, r, s.Bucket+"/"+f.ID+"?signature=1", http.StatusFound)
			default:
				w.Header().Set("Content-Type", "application/octet-stream")
				_, _ = w.Write(f.Content) // the client may be gone
			}
			return
		}
	}
	refuse(w, http.StatusNotFound, "The file was not found.")
}
