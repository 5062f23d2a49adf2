package request

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/docket-project/docket/internal/directory"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/search"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

const (
	// indexBatch is how many requests one transaction indexes anew, and indexStep how many one activity does.
	indexBatch, indexStep = 100, 5000
)

// SearchWords returns what a request is found by. entities must hold its parties.
// It has no address, and no DOI: a query looks those up as they are now.
func SearchWords(r *models.Request, entities Entities) string {
	namesOf := func(ref notify.Ref) string {
		var runs []string
		for _, name := range directory.Names(ref, entities[ref]) {
			switch name = fmt.Sprintf("%.*s", MaxTitle, name); { // the directory takes names of any length
			case ref == r.Topic && name == r.Title && !r.OwnTitle: // the title has it, and is hidden with it
			case ref == r.Topic:
				runs = append(runs, search.Title(name))
			default:
				runs = append(runs, search.Text(name))
			}
		}
		return strings.Join(runs, " , ")
	}
	words := models.SearchWords{
		Title: search.Title(r.Title), Description: search.Text(r.Description),
		Topic: namesOf(r.Topic), Creator: namesOf(r.Creator), Receiver: namesOf(r.Receiver),
	}
	if r.DeletedTopic != "" && directory.IsGhost(entities[r.Topic]) {
		words.Topic = search.Title(r.DeletedTopic)
	}
	if r.Creator.Kind == notify.KindEmail {
		payload, _ := input.Object(r.Payload) // it was checked when it was stored
		words.Creator = search.Text(fmt.Sprintf("%.*s", MaxTitle, notify.Text(payload, "full_name")))
	}
	if r.Topic.Kind == notify.KindRecord || r.Topic.Kind == notify.KindSubmission {
		words.Other = search.IDKey(r.Topic.ID)
	}
	return words.String()
}

func index(r *models.Request, entities Entities) {
	r.Search, r.OwnSearch = SearchWords(r, entities), ""
}

// indexAfresh is index with the parties as the directory has them now.
func (s *Service) indexAfresh(ctx context.Context, r *models.Request) error {
	entities, err := s.Directory.Expand(ctx, r.Creator, r.Receiver, r.Topic)
	index(r, entities)
	return err
}

// IndexRenamed has the requests that name some entities found by their new names. It runs in the
// transaction that renames them. A few requests follow at once, and more or busy ones in the background.
func (s *Service) IndexRenamed(ctx context.Context, refs ...notify.Ref) error {
	numbers, err := s.Store.SomeNumbersNaming(ctx, refs, indexBatch+1)
	if err != nil || len(numbers) == 0 {
		return err
	}
	if len(numbers) <= indexBatch {
		numbers = slices.Compact(slices.Sorted(slices.Values(numbers)))
		// An action locks its request and then its parties, so waiting here could deadlock.
		if n, err := s.reindex(ctx, numbers, false); err != nil || n == len(numbers) {
			return err
		}
	}
	return s.Store.QueueReindexes(ctx, refs)
}

// IndexDeleted indexes anew the requests that name a deleted entity. A user's names
// go before the transaction ends, however many requests hold them.
func (s *Service) IndexDeleted(ctx context.Context, ref notify.Ref) error {
	if ref.Kind != notify.KindUser {
		return s.IndexRenamed(ctx, ref)
	}
	for job := (models.Reindex{Ref: ref}); ; {
		numbers, err := s.Store.NumbersToReindex(ctx, job, indexStep)
		if err != nil || len(numbers) == 0 {
			return err
		}
		for batch := range slices.Chunk(numbers, indexBatch) {
			if _, err := s.reindex(ctx, batch, true); err != nil {
				return err
			}
		}
		job.AfterNumber = numbers[len(numbers)-1]
	}
}

// StepReindex does some of the queued indexing, and reports whether none is left. Each batch
// is committed with its progress, and may be repeated or run beside another worker's.
func (s *Service) StepReindex(ctx context.Context) (done bool, err error) {
	jobs, err := s.Store.Reindexes(ctx, indexBatch)
	for i, left := 0, indexStep; i < len(jobs) && left > 0 && err == nil; i++ {
		var n int
		n, err = s.advance(ctx, jobs[i], left)
		left -= n
	}
	return len(jobs) == 0, err
}

// advance indexes at most so many of a job's requests, and returns how many it took.
func (s *Service) advance(ctx context.Context, job models.Reindex, limit int) (int, error) {
	numbers, err := s.Store.NumbersToReindex(ctx, job, limit)
	if err != nil {
		return 0, err
	}
	for batch := range slices.Chunk(numbers, indexBatch) {
		err := s.Store.Tx(ctx, func(ctx context.Context) error {
			if _, err := s.reindex(ctx, batch, true); err != nil {
				return err
			}
			return s.Store.AdvanceReindex(ctx, job, batch[len(batch)-1])
		})
		if err != nil {
			return 0, err
		}
	}
	if len(numbers) < limit {
		err = s.Store.FinishReindex(ctx, job)
	}
	return len(numbers), err
}

// reindex returns how many requests it could lock. It reads their parties
// after that, so it cannot put an old name over a newer one.
func (s *Service) reindex(ctx context.Context, numbers []int64, wait bool) (int, error) {
	requests, err := s.Store.LockToReindex(ctx, numbers, wait)
	if err != nil {
		return 0, err
	}
	var refs []notify.Ref
	for _, r := range requests {
		refs = append(refs, r.Creator, r.Receiver, r.Topic)
	}
	entities, err := s.Directory.Expand(ctx, refs...)
	for i := 0; i < len(requests) && err == nil; i++ {
		if words := SearchWords(&requests[i], entities); words != requests[i].Search {
			err = s.Store.SetSearchWords(ctx, requests[i].Number, words)
		}
	}
	return len(requests), err
}
