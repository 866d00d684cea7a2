-- cachebed run --scheme carp --set cache.policy=lru.lua
local order = queue()

return {
    name = "lru",
    summary = "Evicts the object whose last request is oldest.",
    insert = function(key) order:push(key) end,
    hit = function(key) order:push(key) end,
    evict = function() return order:pop() end,
    remove = function(key) order:remove(key) end,
}
