"""Named tokens: their file, what each role may ask, and whom the history is told of."""

import json

import pytest
from dashboard_scenes import ScriptedCell, served
from test_dashboard_server import TOKEN, request

from rulega_ros.model.errors import InputError
from rulega_ros.verbs.declaration import Role
from rulega_ros.views.api.verb_routes import verb_routes
from rulega_ros.views.dashboard import buttons
from rulega_ros.views.dashboard.access import Access
from rulega_ros.views.dashboard.users import User

SECRET = "s3cret-s3cret"
ORDERING = {"submit", "preview", "order", "update", "cancel", "set-stock"}


def access_by(tmp_path, text, token=""):
    (path := tmp_path / "tokens.yaml").write_text(text)
    return Access.on("0.0.0.0", token, str(path))


def test_named_tokens_work_beside_the_single_one_and_none_is_made_up(tmp_path):
    text = f"erp: {{role: order system, token: {SECRET}}}\n"
    access = access_by(tmp_path, text, TOKEN)
    assert access.user_of(SECRET) == User("erp", Role.ORDER_SYSTEM)
    assert access.user_of(TOKEN) == User("", Role.OPERATOR)
    alone = access_by(tmp_path, text)
    assert (alone.token, alone.user_of(""), alone.user_of(TOKEN)) == ("", None, None)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (f"bo: {{role: packer, token: {SECRET}2}}", "must be one of viewer, station, operator"),
        (f"bo: {{role: {SECRET}2, token: operator}}", "needs at least 12 characters"),
        (f"bo: {{role: viewer, token: {SECRET}}}", "is the same as the token of 'anna'"),
        (f"bo: {{role: viewer, token: {TOKEN}}}", "is the same as the dashboard's own token"),
        (f"bo: {{role: viewer, token: {SECRET}%41}}", "no space and no %"),
        (f"bo: {{role: viewer, token:{SECRET}2}}", "needs a role and a token"),
        (f"bo: {SECRET}2", "needs a role and a token"),
        (f"bo: {{role: station, token: {SECRET}2, stations: []}}", "must be names"),
        (f"bo: {{role: station, token: {SECRET}2, stations: }}", "must be names"),
        (f"bo: {{role: station, token: {SECRET}2, stations: [[a]]}}", "must be names"),
        (f"bo: {{role: station, token: {SECRET}2, stations: a, b}}", "a list of stations"),
        (f"bo: {{role: operator, token: {SECRET}2, stations: [a]}}", "need the role station"),
        (f"anna: {{role: viewer, token: {SECRET}2}}", "'anna' is repeated"),
        (f"\tbo: {SECRET}", "a tab indents this line"),
    ],
)
def test_a_mistake_in_the_file_names_its_line_and_shows_no_token(tmp_path, line, cause):
    with pytest.raises(InputError) as caught:
        access_by(tmp_path, f"anna: {{role: operator, token: {SECRET}}}\n{line}\n", TOKEN)
    message = str(caught.value).replace(str(tmp_path), "")
    assert "tokens.yaml:2: " in message and cause in message and SECRET not in message


@pytest.mark.parametrize("text", ["", "# nobody yet\n", "{}", SECRET])
def test_a_file_with_no_tokens_does_not_open_the_door(tmp_path, text):
    with pytest.raises(InputError, match=r"tokens\.yaml") as caught:
        access_by(tmp_path, text)
    assert SECRET not in str(caught.value).replace(str(tmp_path), "")


@pytest.mark.parametrize(
    ("role", "allowed"),
    [(Role.VIEWER, set()), (Role.STATION, {"answer"}), (Role.ORDER_SYSTEM, ORDERING)],
)
def test_every_route_and_button_that_a_role_lacks_is_refused(role, allowed):
    ways = [(name, "POST", f"/api/{name}") for name in buttons.commands()]
    ways.append(("submit", "PUT", "/v1/tasks/a"))
    for each in verb_routes():
        path = each.route.path.format_map(dict.fromkeys(each.route.parts, "1"))
        ways.append((each.verb.command, each.route.method, path))
    cell, named = ScriptedCell(), {"Authorization": f"Bearer {SECRET}"}
    with served(cell, users={SECRET: User("bo", role)}) as port:
        for command, method, path in (each for each in ways if each[0] not in allowed):
            status, text = request(port, path, method, **named)
            assert status == 403 and f"{command.replace('preview', 'submit')} needs" in text
        assert request(port, "/v1/stations", "GET", **named)[0] == 200
        assert set(json.loads(request(port, "/api/session", "GET", **named)[1])["may"]) == (
            allowed - {"preview"}
        )
        assert request(port, "/api/stations", "GET")[0] == 401
    assert cell.asked == []


def test_the_asker_begins_with_the_token_s_name_whatever_the_request_says():
    cell, named = ScriptedCell(), {"Authorization": f"Bearer {SECRET}", "From": "anna"}
    with served(cell, users={SECRET: User("erp", Role.ORDER_SYSTEM)}) as port:
        assert request(port, "/v1/tasks/a", "DELETE", **named)[0] == 200
        assert request(port, "/api/cancel?tasks=a", **named)[0] == 200
    ways = ("anna", "the dashboard")
    assert cell.askers == [f"erp (order_system), {way}, from 127.0.0.1" for way in ways]
