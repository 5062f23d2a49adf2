package main

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"net/http"
	"strings"
)

const (
	commentType, noteType = "comment-request-event.create", "comment-request-event.note"
	// secret is in every internal note, and must be in nothing that the author gets.
	secret = "confidential"
)

func says(content string) object { return object{"payload": object{"content": content}} }

func (w *world) thread(o operation) string {
	return "/api/requests/" + w.threads[o.number%len(w.threads)]
}

func (w *world) comment(o operation) error {
	_, err := w.promised(mail(curator, commentType, o.marker()), author, w.thread(o)+"/comments", says(o.marker()))
	return err
}

func (w *world) note(o operation) error { return w.noteOn(w.thread(o), o) }

func (w *world) noteOn(request string, o operation) error {
	_, err := w.promised(mail(colleague, noteType, o.marker()), curator, request+"/comments", object{"payload": object{"content": secret + " " + o.marker(), "internal": true}})
	return err
}

// notesSeen looks for a note in the author's inbox, and in the timelines of some requests.
func (w *world) notesSeen(requests []string) (problems []string) {
	lists := []string{"/api/user/inbox?"}
	for _, id := range requests {
		lists = append(lists, "/api/requests/"+id+"/timeline?")
	}
	for _, list := range lists {
		hits, err := w.hits(author, list)
		if err != nil {
			problems = append(problems, err.Error())
		}
		for _, hit := range hits {
			if strings.Contains(hit.String(), secret) || hit.Text("type") == noteType {
				problems = append(problems, fmt.Sprintf("the author sees a note in %s %s", list, hit.Text("id")))
			}
		}
	}
	return problems
}

// content returns an operation's file, of up to three of the pieces in which files are stored.
func (o operation) content() []byte {
	source := rand.NewChaCha8([32]byte{byte(o.number), byte(o.number >> 8), byte(o.number >> 16)})
	data := make([]byte, 1+source.Uint64()%(600<<10))
	_, _ = source.Read(data) // it never fails
	return data
}

func (w *world) attach(o operation) error {
	file, err := w.call(author, http.MethodPut, w.thread(o)+"/files/upload/data.bin", o.content(), "Content-Type", "application/octet-stream")
	if err != nil {
		return err
	}
	comment := object{"payload": object{"content": o.marker(), "files": []object{{"file_id": file.Text("id")}}}}
	if _, err := w.promised(mail(curator, commentType, o.marker()), author, w.thread(o)+"/comments", comment); err != nil {
		return err
	}
	path := w.thread(o) + "/files/" + file.Text("key") + "/content"
	w.ledger.expect("file", func() error {
		response, err := w.send(curator, http.MethodGet, path, nil)
		if err == nil && !bytes.Equal(response.Body, o.content()) {
			err = fmt.Errorf("%s is not what was uploaded", path)
		}
		return err
	})
	return nil
}
