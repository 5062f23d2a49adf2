package coar

import (
	"cmp"
	"context"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/docket-project/docket/internal/coar/activity"
	"github.com/docket-project/docket/internal/config"
	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/secret"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// NewActor describes a service.
type NewActor struct {
	Name        string `json:"name"`
	Description string `json:"description,omitempty"`
	// ActorIDs are the URIs that it writes under. Offers are addressed to the first.
	ActorIDs []string `json:"actor_ids"`
	InboxURL string   `json:"inbox_url,omitempty"`
	// InboxToken is sent to its inbox. An update that leaves it out keeps it.
	InboxToken *string `json:"inbox_token,omitempty"`
	// Kinds are what it can be asked for: endorsement, review or, by default, both.
	Kinds []string `json:"kinds,omitempty"`
	// NeedsDOI keeps it from being asked about a record without one.
	NeedsDOI bool `json:"needs_doi,omitempty"`
	// AllowFrom lists the networks from which it may write without a token.
	AllowFrom   []string   `json:"allow_from,omitempty"`
	Members     []input.ID `json:"members,omitempty"`
	Communities []input.ID `json:"communities,omitempty"`
	Records     []input.ID `json:"records,omitempty"`
}

// ActorView is an actor as operators see it.
type ActorView struct {
	ID       string `json:"id"`
	ClientID string `json:"client_id"`
	// ClientSecret is shown only when it has just been made.
	ClientSecret string    `json:"client_secret,omitempty"`
	Name         string    `json:"name"`
	Description  string    `json:"description"`
	ActorIDs     []string  `json:"actor_ids"`
	InboxURL     string    `json:"inbox_url"`
	Kinds        []string  `json:"kinds"`
	NeedsDOI     bool      `json:"needs_doi"`
	AllowFrom    []string  `json:"allow_from"`
	Members      []string  `json:"members"`
	Communities  []string  `json:"communities"`
	Records      []string  `json:"records"`
	Created      time.Time `json:"created"`
}

// ActorName is an actor as everyone may see it.
type ActorName struct {
	ID          string `json:"id"`
	Name        string `json:"name"`
	Description string `json:"description,omitempty"`
}

// Askable is a service that takes requests, as everyone may see it.
type Askable struct {
	ActorName
	Kinds    []string `json:"kinds"`
	NeedsDOI bool     `json:"needs_doi"`
}

// RequestKinds are what a service can be asked for. Of those that it takes, the first is the default.
var RequestKinds = []string{string(activity.Endorsement), string(activity.Review)}

func kindsOf(a *models.Actor) []string {
	return slices.DeleteFunc(slices.Clone(RequestKinds), func(kind string) bool { return len(a.Kinds) > 0 && !slices.Contains(a.Kinds, kind) })
}

func actorView(a *models.Actor) ActorView {
	return ActorView{
		ID: a.ID, ClientID: a.ID, Name: a.Name, Description: a.Description, ActorIDs: a.URIs, InboxURL: a.InboxURL,
		Kinds: kindsOf(a), NeedsDOI: a.NeedsDOI,
		AllowFrom: a.AllowFrom, Members: a.Members, Communities: a.Communities, Records: a.Records, Created: a.CreatedAt,
	}
}

// CreateActor registers a service. The answer is the only place where its client secret shows.
func (s *Service) CreateActor(ctx context.Context, in NewActor) (ActorView, error) {
	plain := secret.Random()
	a := &models.Actor{ID: models.NewID(), SecretHash: secret.Hash(plain), Sealed: s.Keys.Seal(""), CreatedAt: s.Store.Now()}
	if err := s.Store.Tx(ctx, func(ctx context.Context) error { return s.saveActor(ctx, a, in) }); err != nil {
		return ActorView{}, err
	}
	view := actorView(a)
	view.ClientSecret = plain
	return view, nil
}

// UpdateActor replaces a service's description.
func (s *Service) UpdateActor(ctx context.Context, id string, in NewActor) (ActorView, error) {
	return s.changeActor(ctx, id, func(ctx context.Context, a *models.Actor) error { return s.saveActor(ctx, a, in) })
}

func (s *Service) changeActor(ctx context.Context, id string, change func(context.Context, *models.Actor) error) (view ActorView, err error) {
	err = s.Store.Tx(ctx, func(ctx context.Context) error {
		a, err := s.Store.LockActor(ctx, id)
		if err != nil {
			return err
		}
		err = change(ctx, a)
		view = actorView(a)
		return err
	})
	return view, err
}

// DeleteActor removes a service, revokes its tokens and cancels the requests to it.
func (s *Service) DeleteActor(ctx context.Context, id string) error {
	return s.Directory.Delete(ctx, notify.NewRef(notify.KindActor, id))
}

// Actor reads an actor.
func (s *Service) Actor(ctx context.Context, id string) (ActorView, error) {
	a, err := s.Store.Actor(ctx, id)
	if err != nil {
		return ActorView{}, err
	}
	return actorView(a), nil
}

// Actors lists actors by name.
func (s *Service) Actors(ctx context.Context, page models.Page) (models.List[ActorView], error) {
	list, err := s.Store.Actors(ctx, page)
	return models.Map(list, actorView), err
}

// Askable returns the services that take requests, for an owner to choose from.
func (s *Service) Askable(ctx context.Context) ([]Askable, error) {
	actors, err := s.Store.AllActors(ctx)
	names := []Askable{}
	for _, a := range actors {
		if a.InboxURL != "" {
			names = append(names, Askable{ActorName{a.ID, a.Name, a.Description}, kindsOf(&a), a.NeedsDOI})
		}
	}
	return names, err
}

// saveActor also puts the actor in the directory, so that requests can name it and its members read them.
func (s *Service) saveActor(ctx context.Context, a *models.Actor, in NewActor) error {
	if err := s.describe(a, in); err != nil {
		return err
	}
	entity := models.Entity{Ref: a.Ref(), Body: input.Encode(notify.Object{"id": a.ID, "name": a.Name, "description": a.Description})}
	for _, id := range a.Members {
		entity.Members = append(entity.Members, models.Member{Owner: a.Ref(), Member: notify.User(id)})
	}
	if err := s.Directory.Save(ctx, []models.Entity{entity}); err != nil {
		return err
	}
	return s.Store.PutActor(ctx, a)
}

func (s *Service) describe(a *models.Actor, in NewActor) (err error) {
	a.Name, a.Description, a.InboxURL = strings.TrimSpace(in.Name), in.Description, strings.TrimSpace(in.InboxURL)
	if a.Name == "" {
		return fault.InvalidField("name", "An actor needs a name.")
	}
	if err := cmp.Or(
		input.CheckLength("name", a.Name, 200), input.CheckLength("description", a.Description, 10_000),
		tidy(&a.URIs, "actor_ids", in.ActorIDs, checkURI), tidy(&a.AllowFrom, "allow_from", in.AllowFrom, checkNetwork),
		tidy(&a.Members, "members", in.Members, input.CheckID), tidy(&a.Communities, "communities", in.Communities, input.CheckID),
		tidy(&a.Records, "records", in.Records, input.CheckID), tidy(&a.Kinds, "kinds", in.Kinds, checkKind),
	); err != nil {
		return err
	}
	if a.NeedsDOI = in.NeedsDOI; in.Kinds != nil && len(in.Kinds) == 0 && a.InboxURL != "" {
		return fault.InvalidField("kinds", "Name endorsement, review or both. A service that takes no requests is given no inbox_url.")
	}
	if len(a.URIs) == 0 {
		return fault.InvalidField("actor_ids", "Name at least one URI that the service sends as actor.id or origin.id.")
	}
	if a.InboxURL != "" {
		if err := s.Outbound.CheckURL(a.InboxURL); err != nil {
			return fault.InvalidField("inbox_url", "%v", err)
		}
		if !strings.HasPrefix(a.URIs[0], "http") {
			return fault.InvalidField("actor_ids", "The first must be an HTTP(S) URI, since messages to the inbox are addressed to it.")
		}
	}
	if in.InboxToken != nil {
		token := strings.TrimSpace(*in.InboxToken)
		if len(token) > 8000 || strings.ContainsFunc(token, func(r rune) bool { return r < ' ' || r > '~' }) {
			return fault.InvalidField("inbox_token", "Expected at most 8000 printable ASCII characters.")
		}
		a.Sealed = s.Keys.Seal(token)
	}
	return nil
}

// tidy checks a list's items, and stores them trimmed and without repeats.
func tidy[T ~string](target *[]string, field string, items []T, check func(field, item string) error) error {
	const most = 1000
	if len(items) > most {
		return fault.OverLimit(field, "It may list at most %d.", most)
	}
	*target = []string{}
	for _, item := range items {
		text := strings.TrimSpace(string(item))
		if err := check(field, text); err != nil {
			return err
		}
		if !slices.Contains(*target, text) {
			*target = append(*target, text)
		}
	}
	return nil
}

func checkURI(field, text string) error {
	if u, err := url.Parse(text); err != nil || u.Scheme == "" || len(text) > activity.MaxURI {
		return fault.InvalidField(field, "%.80q is not a URI such as https://reviews.example.org or mailto:editor@example.org.", text)
	}
	return nil
}

func checkKind(field, text string) error {
	if !slices.Contains(RequestKinds, text) {
		return fault.InvalidField(field, "%.40q is not one of %s.", text, strings.Join(RequestKinds, ", "))
	}
	return nil
}

func checkNetwork(field, text string) error {
	if _, err := config.ParseNetwork(text); err != nil {
		return fault.InvalidField(field, "%v.", err)
	}
	return nil
}
