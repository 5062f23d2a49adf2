package transfer

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"slices"

	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/notification"
	"github.com/docket-project/docket/internal/request"
	"github.com/docket-project/docket/internal/richtext"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

const exportPage = 100

// Exported counts what an export holds.
type Exported struct {
	Entities, Requests, Files int
	// Failed counts what is missing from it, or could not be imported again.
	Failed int
}

type export struct {
	*Service
	counts Exported
	out    *bufio.Writer
	// outside is the context for the bucket, which is not called within a snapshot.
	outside context.Context
	problem func(string)
}

// Export writes the directory, the settings around requests, and every request with its files,
// as they are at one moment. problem hears of each thing that fails alone.
func (s *Service) Export(ctx context.Context, to io.Writer, problem func(string)) (Exported, error) {
	e := &export{Service: s, out: bufio.NewWriterSize(to, 64<<10), outside: ctx, problem: problem}
	err := s.store().Snapshot(ctx, func(ctx context.Context) error {
		for _, part := range []func(context.Context) error{e.entities, e.desks, e.preferences, e.requests, e.erased} {
			if err := part(ctx); err != nil {
				return err
			}
		}
		return e.out.Flush()
	})
	return e.counts, err
}

func (e *export) fail(format string, args ...any) {
	e.counts.Failed++
	e.problem(fmt.Sprintf(format, args...))
}

func (e *export) write(what string, line any) error {
	text := input.Encode(line)
	if len(text) > MaxLine || len(text) > input.MaxObjects && input.Measure([]byte(text)).Check() != nil {
		e.fail("The line of %s is too large to be imported.", what)
	}
	_, err := e.out.WriteString(text + "\n")
	return err
}

// eachAfter pages through a table whose key is a reference.
func eachAfter[T any](ctx context.Context, page func(context.Context, notify.Ref, int) ([]T, error), each func(T) (notify.Ref, error)) error {
	for after := (notify.Ref{}); ; {
		rows, err := page(ctx, after, exportPage)
		for i := 0; i < len(rows) && err == nil; i++ {
			after, err = each(rows[i])
		}
		if err != nil || len(rows) < exportPage {
			return err
		}
	}
}

func (e *export) entities(ctx context.Context) error {
	return eachAfter(ctx, e.store().EntitiesAfter, func(entity models.Entity) (notify.Ref, error) {
		if !slices.Contains(directory.Kinds, entity.Ref.Kind) {
			return entity.Ref, nil
		}
		body, err := input.Object(entity.Body)
		if err != nil {
			return entity.Ref, err
		}
		if own, has := body["kind"]; has {
			body[directory.OwnKind] = own
		}
		body["kind"], body["id"] = entity.Ref.Kind, entity.Ref.ID
		e.counts.Entities++
		return entity.Ref, e.write(entity.Ref.String(), body)
	})
}

func (e *export) desks(ctx context.Context) error {
	return eachAfter(ctx, e.store().DesksAfter, func(desk models.Desk) (notify.Ref, error) {
		return desk.Community, e.write("a desk", deskLine{KindDesk, input.ID(desk.Community.ID), desk})
	})
}

func (e *export) preferences(ctx context.Context) error {
	return eachAfter(ctx, e.store().PreferencesAfter, func(p models.Preference) (notify.Ref, error) {
		body, err := notification.Portable(p.Body)
		if err != nil {
			e.fail("The preferences of %s cannot be read: %v", p.Owner, err)
			return p.Owner, nil
		}
		return p.Owner, e.write("preferences", preferencesLine{KindPreferences, p.Owner, json.RawMessage(body)})
	})
}

func (e *export) erased(ctx context.Context) error {
	return eachAfter(ctx, e.store().ErasedUsersAfter, func(user notify.Ref) (notify.Ref, error) {
		return user, e.write("an erasure", erasedLine{KindErased, input.ID(user.ID)})
	})
}

func (e *export) requests(ctx context.Context) error {
	for after := int64(0); ; {
		page, err := e.store().RequestsAfter(ctx, after, exportPage)
		if err != nil || len(page) == 0 {
			return err
		}
		if err := e.page(ctx, page); err != nil {
			return err
		}
		after = page[len(page)-1].Number
	}
}

func (e *export) page(ctx context.Context, requests []models.Request) error {
	histories, err := e.store().Histories(ctx, requests)
	if err != nil {
		return err
	}
	var ids []string
	var parties []notify.Ref
	for _, r := range requests {
		ids, parties = append(ids, r.ID), append(parties, r.Creator, r.Receiver, r.Topic)
	}
	gone, err := e.store().RestrictedGone(ctx, parties)
	if err != nil {
		return err
	}
	imports, err := e.store().Imports(ctx, ids)
	if err != nil {
		return err
	}
	for i := range histories {
		line, err := lineOf(&histories[i], gone)
		if err != nil {
			return fmt.Errorf("the request %s: %w", histories[i].ID, err)
		}
		line.Docket.Erased = imports[histories[i].ID].Erased
		if err := e.write("the request "+histories[i].ID, line); err != nil {
			return err
		}
		e.counts.Requests++
	}
	files, err := e.store().FilesOf(ctx, ids...)
	for i := 0; i < len(files) && err == nil; i++ {
		err = e.file(ctx, &files[i])
	}
	return err
}

func (e *export) file(ctx context.Context, f *models.RequestFile) error {
	if f.InBucket {
		ctx = e.outside
	}
	content := make([]byte, f.Size)
	source, err := e.Requests.Contents().Open(ctx, f)
	if err == nil {
		_, err = io.ReadFull(source, content)
		_ = source.Close() // it was only read
	}
	if err != nil && (f.InBucket || fault.Status(err) != 0) && ctx.Err() == nil {
		e.fail("The file %q of the request %s is left out: %v", f.Key, f.RequestID, err)
		return nil
	} else if err != nil {
		return err
	}
	e.counts.Files++
	return e.write("the file "+f.ID, fileLine{KindFile, File{
		ID: f.ID, RequestID: f.RequestID, CommentID: f.EventID, Key: f.Key, Name: f.Name, MediaType: f.MediaType, Checksum: f.Checksum,
		CreatedBy: f.Uploader, Created: input.Time{Time: f.CreatedAt}, Internal: f.Internal,
	}, content})
}

func lineOf(h *models.History, restrictedGone []notify.Ref) (line requestLine, err error) {
	own := &ownFields{
		OwnTitle: h.OwnTitle, DeletedTopic: h.DeletedTopic, Exempt: h.Exempt, GuestTokenHash: h.GuestToken, Invited: h.Invited,
		CommunityApprovals: int32(h.CommunityApprovals), ContentRevision: int32(h.ContentRevision), AutoAccepting: h.AutoAccepting,
		Submitted: input.Time{Time: h.Times.Submitted}, Answered: input.Time{Time: h.Times.Answered}, Closed: input.Time{Time: h.Times.Closed}, ReadMarks: h.ReadMarks,
	}
	for _, ref := range restrictedGone {
		if ref == h.Creator || ref == h.Receiver || ref == h.Topic {
			own.RestrictedGone = append(own.RestrictedGone, ref)
		}
	}
	for _, f := range h.Followers {
		own.Followers = append(own.Followers, follower{input.ID(f.Follower.ID), f.Follows})
	}
	line = requestLine{
		Kind: KindRequest, ID: input.ID(h.ID), Number: input.ID(request.Outline(&h.Request).Number), Type: h.Type, Title: h.Title, Description: h.Description,
		Status: h.Status, CreatedBy: h.Creator, Receiver: h.Receiver, Topic: h.Topic, Reviewers: h.Reviewers,
		Assignees: h.Assignees, Labels: h.Labels, WaitingOn: request.WaitingOn(&h.Request), Checks: h.Checks, Approvals: h.Approvals,
		IsOpen: h.IsOpen(), IsClosed: h.IsClosed(), IsLocked: h.Locked, Created: input.Time{Time: h.CreatedAt}, Updated: input.Time{Time: h.UpdatedAt},
		RevisionID: int32(h.Revision), LastActivityAt: input.Time{Time: h.LastActivityAt}, Effect: request.Effect{Status: h.Effect}, Docket: own, Events: timelineOf(h.Events),
	}
	if h.ExpiresAt != nil {
		line.ExpiresAt.Time = *h.ExpiresAt
	}
	if h.LastReplyID != "" {
		line.LastReply = &lastReply{input.ID(h.LastReplyID)}
	}
	line.Payload, err = input.Object(h.Payload)
	return line, err
}

func timelineOf(events []models.RequestEvent) timeline {
	lines, replies := timeline{}, map[string][]eventLine{}
	for _, e := range slices.Backward(events) {
		e.Payload.Content, e.Payload.Internal = richtext.Stored(e.Payload.Content), e.Internal
		line := eventLine{
			ID: input.ID(e.ID), Type: e.Type, Payload: json.RawMessage(input.Encode(e.Payload)), CreatedBy: e.Creator,
			Created: input.Time{Time: e.CreatedAt}, Updated: input.Time{Time: e.UpdatedAt}, RevisionID: int32(e.Revision), ParentID: input.ID(e.ParentID),
		}
		if e.ParentID == "" {
			lines = append(lines, line)
		} else {
			replies[e.ParentID] = append(replies[e.ParentID], line)
		}
	}
	slices.Reverse(lines)
	for i := range lines {
		lines[i].Children = replies[string(lines[i].ID)]
		lines[i].ChildrenCount = len(lines[i].Children)
	}
	return lines
}
