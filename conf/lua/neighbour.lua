-- cachebed run --scheme none,neighbour.lua --sweep neighbour.tries=1,2
local scheme = {
    name = "neighbour",
    summary = "Tries the next proxies before the origin.",
    settings = { tries = { default = 1, help = "How many proxies are asked." } },
    counters = { asked = "Times that it asked a neighbour" },
}

function scheme.on_unanswered(request)
    request.step = request.step + 1
    if request.step > math.min(settings.tries, node.count - 1) then
        return request:forward(node.origin)
    end
    counters.asked = counters.asked + 1
    request:ask((node.id + request.step - 1) % node.count + 1)
end

function scheme.on_request(request)
    if not request:serve() then scheme.on_unanswered(request) end
end

return scheme
