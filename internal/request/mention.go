package request

import (
	"context"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"

	"github.com/docket-project/docket/models"
	"github.com/docket-project/docket/notify"
)

// maxMentions is how many different names of one comment are looked up.
const maxMentions = 20

// mention matches @name, but not within an address or a path.
var mention = regexp.MustCompile(`(?:^|[^\pL\pN_@/.+=-])@([\pL\pN_][\pL\pM\pN_.-]{0,99})`)

// mentionedNames returns the first names after an @ in clean HTML, outside code and quotations.
func mentionedNames(content string) (names []string) {
	if !strings.Contains(content, "@") {
		return nil
	}
	quoted := 0
	for tokens := html.NewTokenizer(strings.NewReader(content)); tokens.Next() != html.ErrorToken; {
		switch token := tokens.Token(); {
		case token.DataAtom != atom.Code && token.DataAtom != atom.Pre && token.DataAtom != atom.Blockquote:
			if token.Type == html.TextToken && quoted == 0 {
				names = appendMentions(names, token.Data)
			}
		case token.Type == html.StartTagToken:
			quoted++
		case token.Type == html.EndTagToken:
			quoted--
		}
	}
	return names
}

func appendMentions(names []string, text string) []string {
	for _, match := range mention.FindAllStringSubmatch(text, -1) {
		if name := strings.ToLower(strings.TrimRight(match[1], ".-")); len(names) < maxMentions && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}

// mentionsIn returns the notice for those whom a comment mentions, and its earlier
// content did not. The gate keeps it from whoever may not read the comment.
func (s *Service) mentionsIn(ctx context.Context, r *models.Request, event *models.RequestEvent, earlier string) ([]notice, error) {
	var users []notify.Ref
	told := mentionedNames(earlier)
	for _, name := range mentionedNames(event.Payload.Content) {
		named, err := s.Directory.UsersByName(ctx, name)
		if err != nil {
			return nil, err
		}
		if len(named) == 1 && named[0] != event.Creator && !slices.Contains(told, name) {
			users = append(users, named[0])
		}
	}
	if users == nil || r.Status == models.StatusCreated {
		return nil, nil
	}
	news := noticeOfComment(MentionNotification, event)
	news.id, news.context["mentioned"], news.context[CommentIDKey] = models.NewID(), users, event.ID
	return []notice{news}, nil
}

// noticesOfComment returns a new comment's notices. Whoever hears of it as mentioned does not hear of it twice.
func (s *Service) noticesOfComment(ctx context.Context, r *models.Request, typ string, event *models.RequestEvent) ([]notice, error) {
	news := noticeOfComment(typ, event)
	mentions, err := s.mentionsIn(ctx, r, event, "")
	if len(mentions) > 0 {
		news.context[CarrierKey] = mentions[0].id
	}
	return append(mentions, news), err
}
