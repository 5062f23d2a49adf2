package signin

import (
	"context"
	"maps"
	"strings"
	"time"
	"unicode"

	"github.com/docket-project/docket/internal/fault"
	"github.com/docket-project/docket/internal/input"
	"github.com/docket-project/docket/internal/notification"
	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

const (
	// Notification is the type of the mail with a link.
	Notification = "sign-in"
	// LinkTerm is how long a link works.
	LinkTerm = 15 * time.Minute
	// maxMailed is how many unused links may be in one user's mailbox.
	maxMailed = 3
	purpose   = "sign-in"
)

// Local reports whether a path can only lead to one of Docket's own pages.
func Local(path string) bool {
	return strings.HasPrefix(path, "/") && !strings.HasPrefix(path, "//") && len(path) <= 1500 &&
		!strings.ContainsFunc(path, func(r rune) bool { return r == '\\' || r <= ' ' || r > unicode.MaxASCII-1 })
}

// NewLink asks for a one-time link.
type NewLink struct {
	User input.ID `json:"user"`
	// Next is the path of the page to land on.
	Next string `json:"next,omitempty"`
}

// Link signs one browser in.
type Link struct {
	URL       string    `json:"url"`
	ExpiresAt time.Time `json:"expires_at"`
}

// Mint makes a link for a user whom the host vouches for.
func (s *Service) Mint(ctx context.Context, in NewLink) (Link, error) {
	if err := input.CheckID("user", string(in.User)); err != nil {
		return Link{}, err
	}
	if in.Next != "" && !Local(in.Next) {
		return Link{}, fault.InvalidField("next", "Expected the path of one of Docket's pages, such as /inbox.")
	}
	row := s.newLink(notify.User(string(in.User)), models.SessionMintedLink)
	return Link{s.url(row.ID, in.Next, row.Subject, row.ExpiresAt), row.ExpiresAt}, s.addFor(ctx, row)
}

func (s *Service) newLink(user notify.Ref, kind string) *models.Session {
	return &models.Session{ID: models.NewID(), Kind: kind, Subject: user, ExpiresAt: s.Store.Now().Add(LinkTerm)}
}

func (s *Service) url(id, next string, user notify.Ref, until time.Time) string {
	return s.Links.Public + "/sign-in/link?token=" + s.Links.Keys.Token(purpose, until, id, next, user.String())
}

// Mail sends a link to the user who has an address. It answers the same if there
// is none, or if they are blocked or have had enough links.
func (s *Service) Mail(ctx context.Context, address, next string) error {
	address, err := input.Address("email", address)
	if err != nil {
		return err
	}
	if err := s.mail(ctx, address, next); fault.Status(err) == 0 {
		return err
	}
	return nil
}

func (s *Service) mail(ctx context.Context, address, next string) error {
	user, err := s.Directory.UserByEmail(ctx, address)
	if err != nil {
		return err
	}
	return s.Store.Tx(ctx, func(ctx context.Context) error {
		if err := s.Store.Serialize(ctx, purpose+"/"+user.String()); err != nil {
			return err
		}
		if n, err := s.Store.CountSessions(ctx, user, models.SessionMailedLink); err != nil || n >= maxMailed {
			return err
		}
		row := s.newLink(user, models.SessionMailedLink)
		if err := s.addFor(ctx, row); err != nil {
			return err
		}
		// The page to land on may hold an invitation's token.
		about := notify.Object{"user": user, "link": row.ID, "next": s.Links.Keys.Seal(next)}
		return s.Store.AddNotifications(ctx, &models.Notification{Type: Notification, Context: input.Encode(about)})
	})
}

// Builder sends the mail with a link.
func (s *Service) Builder() notify.Builder {
	b := notification.ByMailOnly(notification.ToPeople(Notification, nil, notify.Entities{Key: "user"}))
	b.Decorators = []notify.Decorator{s}
	return b
}

// Decorate makes the usable link only as its mail is rendered, so it is never stored.
func (s *Service) Decorate(m *notify.Message, variables notify.Object) {
	n := m.Notification
	next, _ := s.Links.Keys.Open(notify.Text(n.Context, "next")) // without it, the link leads to the first page
	about := maps.Clone(n.Context)
	about["sign_in_url"] = s.url(notify.Text(n.Context, "link"), next, m.Recipient.Ref, n.Created.Add(LinkTerm))
	variables["notification"] = notify.Object{"id": n.ID, "type": n.Type, "context": about}
	m.Private = true
}

var errSpent = fault.Forbidden("This sign-in link has been used, has expired or was not copied whole. Ask for a new one.")

// Peek returns an unused link and the page that it leads to, and changes nothing.
func (s *Service) Peek(ctx context.Context, token string) (row *models.Session, next string, err error) {
	fields, err := s.Links.Keys.Fields(purpose, token, s.Store.Now())
	if err != nil {
		return nil, "", errSpent
	}
	if row, err = s.Store.Session(ctx, fields[0]); fault.IsNotFound(err) {
		err = errSpent
	}
	return row, fields[1], err
}

// Skip returns the page that a link leads to, if it is for the user who is signed
// in already. It uses the link up, and takes one that they have used before.
func (s *Service) Skip(ctx context.Context, token string, signedIn notify.Ref) (next string, skipped bool, err error) {
	fields, invalid := s.Links.Keys.Fields(purpose, token, s.Store.Now())
	// Links that the first release made name no user.
	if invalid != nil || len(fields) < 3 || signedIn.IsZero() || fields[2] != signedIn.String() {
		return "", false, nil
	}
	_, err = s.Store.DeleteSession(ctx, fields[0])
	return fields[1], err == nil, err
}

// Redeem uses a link up, and returns the cookie of the session that it begins.
func (s *Service) Redeem(ctx context.Context, token string) (cookie, next string, err error) {
	row, next, err := s.Peek(ctx, token)
	if err != nil {
		return "", "", err
	}
	err = s.Store.Tx(ctx, func(ctx context.Context) (err error) {
		if cookie, err = s.AsUser(ctx, row.Subject); err != nil {
			return err
		}
		first, err := s.Store.DeleteSession(ctx, row.ID)
		if err == nil && !first {
			return errSpent
		}
		return err
	})
	return cookie, next, err
}
